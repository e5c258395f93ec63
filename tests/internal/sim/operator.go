package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
)

// promisesProgress reports whether the sites must come together by themselves: all that belong to a cluster belong to
// the same one, and a majority of its last view is there.
func (c *Cluster) promisesProgress() bool {
	var bound *lineage
	for _, s := range c.Sites {
		if !s.Up() || s.founding == 0 {
			continue
		}
		l := c.foundings[s.founding]
		if l == nil || bound != nil && l != bound {
			return false
		}
		bound = l
	}
	if bound == nil {
		return true
	}
	var reached ids.ViewID
	for _, s := range c.Sites {
		if s.Up() {
			reached = max(reached, s.view.ID)
		}
	}
	switch reached {
	case bound.latest.ID:
		return c.hasMajority(bound.latest, nil)
	case 0:
		// Heirs may have to finish a view of the dead, which nobody installs. Only if no disk is missing is it sure to
		// have a majority.
		return !slices.ContainsFunc(c.incarnations, func(in *incarnation) bool { return in.dir == nil || in.dir != in.site.disk })
	}
	// The last view died with those that committed it, and it takes a majority of the one before to find it again.
	return c.hasMajority(bound.latest, nil) && c.hasMajority(bound.previous, nil)
}

// rescue is the operator. It forces a primary where no history would be lost by that, and otherwise starts afresh.
func (c *Cluster) rescue() {
	if len(c.lineages) == 1 && c.forced == nil && slices.ContainsFunc(c.Sites, (*Site).force) {
		return
	}
	c.tracef("an operator wipes every site")
	for _, s := range c.Sites {
		s.Kill()
		s.loseDisk()
	}
}

func (s *Site) force() bool {
	c := s.c
	if !s.Up() || s.lineage == nil || s.view.ID != s.lineage.latest.ID || s.engine.Force(c.now) != nil {
		return false
	}
	c.tracef("an operator forces a primary at %v", s.id)
	c.forced, c.refusable = s.lineage, true
	s.touch()
	return true
}

// loseDisk gives a site that is down an empty data directory.
func (s *Site) loseDisk() {
	if s.disk != nil {
		s.c.tracef("%s loses its disk", s.name)
		s.disk = &disk{}
	}
}
