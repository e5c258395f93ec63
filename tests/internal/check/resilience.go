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

// lostTooMany reports whether more of the view's member sites than its degree may have been removed before it ended.
func (c *checker) lostTooMany(v *view) bool {
	end := never
	if next := c.next(v); next != nil && next.firstAt != 0 {
		end = next.firstAt
	}
	stayed := map[Site]bool{}
	for _, id := range v.Members {
		p := c.byID[id]
		if p == nil {
			return true
		}
		at := c.removed[p.Site]
		stayed[p.Site] = stayed[p.Site] || p.complete() || v.passed.has(p) || at == never || at > end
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
		next := c.next(v)
		if next == nil { // its last members died or exited, and none of them could see a Gap
			v.gap = c.lostTooMany(v)
		} else if v.gap = next.Gap; v.gap && !c.lostTooMany(v) {
			c.report(Resilience, "%s has Gap set, though the group's degree covers the sites removed from %v", next, v.Members)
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
