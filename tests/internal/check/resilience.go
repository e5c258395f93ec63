package check

import "slices"

// indexDegree learns a group's resilience degree from the join that created it.
func (c *checker) indexDegree(e *Event) {
	if e.Op == Install && e.View.ID == 1 {
		c.degrees[keyOf(e.View)] = e.Resilience
	}
}

// degree is how many of a view's member sites may be lost without a gap. If the log of the group's creator is silent,
// it may have named zero.
func (c *checker) degree(v *view, sites int) int {
	switch named, known := c.degrees[viewKey{v.Group, v.Epoch, 1}]; {
	case !known:
		return 0
	case named == nil:
		return sites / 2
	default:
		return min(*named, sites-1)
	}
}

// mayBeRemovedBy reports whether the site can have been left out of a site view by a time, which may be unknown.
func (c *checker) mayBeRemovedBy(s Site, t Time) bool {
	at := c.removed[s]
	return !c.surviving[s] && at != never && (t == 0 || at <= t)
}

// lostTooMany reports whether more of the view's member sites than its degree may have been removed before it ended.
// The next view has Gap set, or is nil if nobody saw it.
func (c *checker) lostTooMany(v, next *view) bool {
	stayed := map[Site]bool{}
	for _, id := range v.Members {
		p := c.byID[id]
		if p == nil {
			return true
		}
		outlasted, end := p.complete(), Time(0)
		if next != nil {
			outlasted, end = v.passed.has(p) && !next.unaware.has(p), next.gapAt
		}
		stayed[p.Site] = stayed[p.Site] || outlasted || !c.mayBeRemovedBy(p.Site, end)
	}
	lost := 0
	for _, ok := range stayed {
		if !ok {
			lost++
		}
	}
	return lost > c.degree(v, len(stayed))
}

// checkGaps demands a reason for each Gap, and notes the views whose sequenced casts have lost their resilience.
//
// The reason is in the sites, and not in the view's list of failures: a join or leave that was under way when they
// failed takes the Gap.
func (c *checker) checkGaps() {
	for _, v := range c.ordered {
		if v.Gap && v.ID == 1 {
			c.report(Resilience, "%s has Gap set, and no view came before it", v)
		}
		if v.Gap {
			c.checkUnaware(v)
		}
		next := c.next(v)
		if next == nil { // its last members died or exited, and none of them could see a Gap
			v.gap = c.lostTooMany(v, nil)
		} else if v.gap = next.Gap; v.gap && !c.lostTooMany(v, next) {
			c.report(Resilience, "%s has Gap set, though the group's degree covers the sites removed from %v", next, v.Members)
		}
	}
}

// checkUnaware allows a view to lack its Gap only at a site that was removed before anybody saw the Gap. The view must
// be for a join, leave or exit, which was under way then, and so can name at most one failure.
func (c *checker) checkUnaware(v *view) {
	for _, p := range v.unaware {
		if len(v.Failed) > 1 || !c.mayBeRemovedBy(p.Site, v.gapAt) {
			c.report(AgreedViews, "%s saw %s without Gap, and another with it", p, v)
		}
	}
}

// uniform reports whether an ABCAST binds the survivors even if only the dead delivered it.
func (m *message) uniform() bool {
	if m.event.Kind != ABCAST || !m.logged() && m.label.optimistic {
		return false
	}
	return !m.label.sequenced || !slices.ContainsFunc(m.views, func(v *view) bool { return v.gap })
}
