package check

import (
	"math"
	"slices"
	"sort"
)

const never Time = math.MaxInt64

// findDestinations lists for each process the messages that were addressed to it, and that it did not deliver.
func (c *checker) findDestinations() {
	for _, m := range c.messages {
		miss := func(ids []Process) {
			for _, id := range ids {
				p := c.byID[id]
				if p != nil && !m.receivers.has(p) && (len(p.missed) == 0 || p.missed[len(p.missed)-1] != m) {
					p.missed = append(p.missed, m)
				}
			}
		}
		for _, v := range m.views {
			miss(v.Members)
		}
		if m.addressed != nil {
			miss(m.addressed.Processes)
			c.checkAddressed(m)
		} else if m.logged() {
			miss(m.event.Processes)
		}
	}
}

// checkAddressed demands that the sender was told of every destination.
func (c *checker) checkAddressed(m *message) {
	told := make(map[Process]bool, len(m.addressed.Processes))
	for _, id := range m.addressed.Processes {
		told[id] = true
	}
	for _, p := range m.receivers {
		if !told[p.ID] {
			c.report(Integrity, "%s delivered %s, which was addressed to %v", p, m, m.addressed.Processes)
		}
	}
	for _, v := range m.views {
		if slices.ContainsFunc(v.Members, func(id Process) bool { return !told[id] }) {
			c.report(AgreedViews, "%s was delivered in %s, but addressed to %v", m, v, m.addressed.Processes)
		}
	}
}

// eachSurvivor visits the surviving destinations of a message, some maybe twice, and the view that makes each one.
//
// Unless the sender was current, it may have been cut off with a stale idea of the groups. Then only deliveries and
// its own word tell who the destinations were.
func (c *checker) eachSurvivor(m *message, current bool, visit func(*process, *view)) {
	for _, v := range m.views {
		for _, p := range v.installers {
			if p.complete() || v.passed.has(p) {
				visit(p, v)
			}
		}
	}
	if m.addressed != nil {
		for _, id := range m.addressed.Processes {
			if p := c.byID[id]; p != nil && p.complete() {
				visit(p, nil)
			}
		}
	}
	if !current || !m.logged() {
		return
	}
	for _, id := range m.event.Processes {
		if p := c.byID[id]; p != nil && p.outlasts(m) && !c.mayHaveOutlivedVerdict(p, m.from) {
			visit(p, nil)
		}
	}
	for _, g := range m.event.Groups {
		v := c.viewBefore(g, m.event.At)
		if v == nil || slices.Contains(m.views, v) || c.closed[g] && !castAsMember(m, v) {
			continue
		}
		for _, s := range v.stays {
			if s.outlasts(m) {
				visit(s.process, nil)
			}
		}
	}
}

// viewBefore returns the latest view of a group that anyone had seen by then. A cast goes to no older one.
func (c *checker) viewBefore(group string, t Time) *view {
	views := c.groups[group]
	n := sort.Search(len(views), func(i int) bool { return views[i].firstAt == 0 || views[i].firstAt >= t })
	if n == 0 {
		return nil
	}
	return views[n-1]
}

// castAsMember reports whether the sender was in the view, and is known not to have left before it cast.
func castAsMember(m *message, v *view) bool {
	return slices.ContainsFunc(v.stays, func(s *stay) bool {
		return s.process == m.from && (s.asked && m.seq <= s.casts || !s.asked && s.end == nil && m.from.complete())
	})
}

// outlasts reports whether the process did not fail, and did not ask to end until the message was being delivered.
func (p *process) outlasts(m *message) bool {
	return p.Fate == Survived || p.Fate == Exited && m.firstAt != 0 && m.firstAt < p.exitAt
}

// outlasts is the same for a membership.
func (s *stay) outlasts(m *message) bool {
	if s.end == nil {
		return s.process.outlasts(m)
	}
	return m.firstAt != 0 && m.firstAt < s.askedAt
}
