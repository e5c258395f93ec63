package sim

import "slices"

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
		return len(c.lineages) == 0 || !c.refusable || !slices.ContainsFunc(c.Sites, (*Site).hasRecord)
	}
	// If the last view died with those that committed it, it takes a majority of the one before to find it again.
	known := slices.ContainsFunc(c.Sites, func(s *Site) bool { return s.Up() && s.view.ID == bound.latest.ID })
	return c.hasMajority(bound.latest, nil) && (known || bound.previous.ID == 0 || c.hasMajority(bound.previous, nil))
}

func (s *Site) hasRecord() bool { return s.disk != nil && s.disk.record != nil }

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
