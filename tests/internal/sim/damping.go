package sim

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// penalize hands an excluded incarnation's penalty to the next, and holds it to the most that the manual allows.
func (in *incarnation) penalize() {
	s, c := in.site, in.site.c
	s.penalty = in.engine.Penalty()
	var allowed time.Duration
	if s.exclusions > 0 {
		allowed = FailAfter * time.Duration(min(1<<min(s.exclusions, 5), 30))
	}
	s.exclusions++
	if wait := s.penalty.Until.Sub(c.now); wait > allowed {
		c.failf("Progress: after exclusion %d of its run, site %v is to wait for %v", s.exclusions, in.id, wait)
	}
}

// afterDamping puts off a deadline for the cluster to be whole, so that it runs from the end of the last wait that a
// site has been given. One that has been admitted meanwhile is allowed nothing.
func (c *Cluster) afterDamping(deadline ids.Time) ids.Time {
	for _, s := range c.Sites {
		if s.exclusions > 1 {
			end := s.penalty.Until
			if s.Up() && len(s.log.Views) > 0 {
				end = min(end, ids.Time(s.log.Views[0].At))
			}
			deadline = max(deadline, end.Add(c.deadline().Sub(c.now)))
		}
	}
	return deadline
}
