package sim

import (
	"slices"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// slander is the reason for an expulsion that the simulator has asked for, and no engine.
const slander = "it is said to lag"

// grudge is for how long a site may be blamed for having been slow: a trial, and the life of the request that follows.
const grudge = 3 * FailAfter

// checkLaggards demands a cause for each site that a new view expels.
func (c *Cluster) checkLaggards(before ids.SiteView, commit engine.Commit) {
	for _, id := range before.Sites {
		_, why, expelled := strings.Cut(commit.Reason, id.Name+" was expelled: ")
		in := c.byID[id]
		switch {
		case !expelled, strings.HasPrefix(why, slander), commit.View.Has(id), in.over:
		case in.site.cramped():
			c.harmless, c.steady = false, false
		case !in.site.latelySlow():
			c.failf("Progress: site view %d removed %v, which was healthy: %s", commit.View.ID, id, commit.Reason)
		}
	}
}

// cramped reports whether the site's links may be too small for the load, even with no fault. A short history is a
// small window too, on a long link.
func (s *Site) cramped() bool {
	c := s.c
	return c.timeInWindows() > FailAfter || s.hasPath(func(p *path) bool {
		return p.rate != 0 || c.cfg.MaxHistory != 0 && p.latency+p.distance > FailAfter/50
	})
}

// latelySlow reports whether a fault has slowed the site, or a link of its own.
func (s *Site) latelySlow() bool {
	lately := func(t ids.Time) bool { return t != 0 && s.c.now.Sub(t) < grudge }
	slow := func(p *path) bool { return p.damage != damage{} || lately(p.slowAt) }
	return s.paused || lately(s.slowAt) || s.hasPath(slow)
}

// hasPath reports whether a path to or from the site passes the test.
func (s *Site) hasPath(test func(*path) bool) bool {
	return slices.ContainsFunc(s.c.Sites, func(other *Site) bool {
		return other != s && (test(&s.paths[other.index]) || test(&other.paths[s.index]))
	})
}
