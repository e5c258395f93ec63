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
		if expelled && !strings.HasPrefix(why, slander) && !commit.View.Has(id) && !in.over && !in.site.mayLag() {
			c.failf("Progress: site view %d removed %v, which was healthy: %s", commit.View.ID, id, commit.Reason)
		}
	}
}

// mayLag reports whether the site has lately been slow, or any link of its own has.
func (s *Site) mayLag() bool {
	c := s.c
	lately := func(t ids.Time) bool { return t != 0 && c.now.Sub(t) < grudge }
	slow := func(p *path) bool { return p.damage != damage{} || lately(p.slowAt) || p.rate != 0 }
	return s.paused || lately(s.slowAt) || c.timeInWindows() > FailAfter || slices.ContainsFunc(c.Sites, func(other *Site) bool {
		return other != s && (slow(&s.paths[other.index]) || slow(&other.paths[s.index]))
	})
}
