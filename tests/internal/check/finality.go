package check

import "slices"

// checkFinality demands silence from a process that was reported gone, and that a leaver's casts precede its view.
func (c *checker) checkFinality() {
	c.findLeavers()
	gone, goneSites, left := map[Process]bool{}, map[Site]bool{}, map[Process]uint64{}
	for _, p := range c.processes {
		clear(gone)
		clear(goneSites)
		clear(left)
		bury := func(dead []Process) {
			for _, id := range dead {
				gone[id] = true
				if q := c.byID[id]; q != nil && q.Fate == Survived && !c.mayHaveOutlivedVerdict(q, p) {
					c.report(FinalFailure, "%s was told that %s had gone, yet that survived", p, q)
				}
			}
		}
		for i := range p.Events {
			switch e := &p.Events[i]; e.Op {
			case Install, Watched:
				bury(e.View.Failed)
				if v := c.views[keyOf(e.View)]; v != nil {
					for q, casts := range v.leaving {
						left[q.ID] = max(left[q.ID], casts)
					}
				}
			case Departed:
				bury(e.Processes)
				for _, s := range e.Sites {
					if goneSites[s] = true; c.surviving[s] {
						c.report(FinalFailure, "%s was told that site %s had gone, yet that survived", p, s)
					}
				}
			case Deliver:
				if q := c.byID[e.From]; q != nil && (gone[q.ID] || goneSites[q.Site]) {
					c.report(FinalFailure, "%s delivered %s#%d after being told that the sender had gone", p, q, e.Seq)
				} else if e.Seq <= left[e.From] {
					c.report(FinalFailure, "%s delivered %s#%d after the leave that followed it", p, q, e.Seq)
				}
			}
		}
	}
}

// mayHaveOutlivedVerdict reports whether q may live on, though p's cluster had given up waiting for its site. Such a
// verdict is kept in memory only, so it is lost if every site fails before q's is admitted.
func (c *checker) mayHaveOutlivedVerdict(q, p *process) bool {
	witnesses := c.firstView[p.Site]
	return q.Early && len(witnesses) > 0 && !slices.ContainsFunc(witnesses, func(s Site) bool { return c.surviving[s] })
}

// findLeavers notes in each view how many casts its leavers had made before they asked to go.
func (c *checker) findLeavers() {
	for _, v := range c.ordered {
		next := c.next(v)
		if next == nil || len(next.Left) == 0 {
			continue
		}
		next.leaving = map[*process]uint64{}
		for _, s := range v.stays {
			switch p := s.process; {
			case !slices.Contains(next.Left, p.ID):
			case s.asked:
				next.leaving[p] = s.casts
			case p.Fate == Exited && s.end == nil:
				next.leaving[p] = uint64(len(p.sent))
			}
		}
	}
}
