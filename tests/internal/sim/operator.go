package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/site/engine"
)

// promisesProgress reports whether the sites must come together by themselves: all that belong to a cluster belong to
// the same one, and a majority of its last view is there and can find that view out.
func (c *Cluster) promisesProgress() bool {
	var bound *lineage
	var founding engine.Founding
	for _, s := range c.Sites {
		if !s.Up() || s.founding == 0 {
			continue
		}
		l := c.foundings[s.founding]
		if founding != 0 && s.founding != founding && (l == nil || l != bound) || l != nil && l.forked {
			return false
		}
		if bound, founding = l, s.founding; l != nil {
			founding = l.founding
		}
	}
	if founding == 0 { // a site that has been excluded founds nothing until it is restarted
		unable := slices.DeleteFunc(slices.Clone(c.Sites), func(s *Site) bool { return !s.Up() || s.mayFound })
		return len(c.Sites)-len(unable) >= c.cfg.Expect
	}
	d := c.decided[founding]
	return c.hasMajority(d, d.latest.ID, nil) && c.canLearnLatest(founding)
}

// canLearnLatest reports whether the sites that run can find out their cluster's latest view.
func (c *Cluster) canLearnLatest(founding engine.Founding) bool {
	d := c.decided[founding]
	knows := func(s *Site) bool {
		return s.Up() && s.ledger.founding == founding && s.ledger.committed == d.latest.ID
	}
	return slices.ContainsFunc(c.Sites, knows) || c.canFindAgain(d)
}

// canFindAgain is for a view that died with all who knew it to be committed. It takes a majority of the view before to
// find it again. The protocol has no excuse for votes that it threw away itself, nor for that of the dead proposer.
func (c *Cluster) canFindAgain(d *decisions) bool {
	before, ok := d.electorate(d.latest.ID - 1)
	kept := c.seats(before, func(in *incarnation) bool { return in.mayVote() || in.dismissed })
	acknowledged := c.seats(before, func(in *incarnation) bool {
		return in.mayVote() && in.ledger.hasAcknowledged(d.latest)
	})
	if !d.decider.mayVote() && among(d.decider.ledger.proposed, d.latest) {
		kept = max(kept, acknowledged+1)
	}
	return ok && 2*kept > len(before.Sites)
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

// force makes a primary at a site that has installed the latest view. As the manual demands, the sites that it gives
// up are stopped first, unless the operator is careless.
func (s *Site) force() bool {
	c := s.c
	if !s.Up() || s.paused || s.lineage == nil || s.view.ID != s.lineage.latest.ID && !c.careless {
		return false
	}
	plan, err := s.engine.PlanForce()
	held, _ := s.engine.Held()
	if err != nil || s.engine.Force(c.now) != nil {
		return false
	}
	c.tracef("an operator forces a primary at %v", s.id)
	for _, other := range c.hosts {
		if slices.Contains(plan.Abandon, other.name) && !c.careless {
			other.PowerOff()
		}
	}
	d := c.decided[s.founding]
	d.forcedAt, s.lineage.forked = held.View.ID+1, d.latest.ID > held.View.ID
	c.forced, c.refusable, s.forcing = s.lineage, true, true
	s.touch()
	return true
}
