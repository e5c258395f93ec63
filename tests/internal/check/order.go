package check

import (
	"fmt"
	"slices"
	"strings"
)

// checkTotalOrder demands one order of each label's ABCASTs that every process follows. What a failed process missed
// must come after all that it delivered: its order is a prefix, without gaps.
func (c *checker) checkTotalOrder() {
	var g graph
	last, unsure := map[*label]*message{}, map[*label][]*message{}
	for _, p := range c.processes {
		clear(last)
		clear(unsure)
		follow := func(m *message) {
			if before := last[m.label]; before != nil {
				g = append(g, edge{from: before.node, to: m.node, by: p})
			}
			last[m.label] = m
		}
		for _, s := range p.stream {
			switch m := s.message; {
			case m == nil || m.kind() != ABCAST:
			case m.outlivedBy(p) || !m.label.loose && m.uniform():
				// A sequenced cast that has resilience fixes the places of all before it, optimistic ones too.
				for _, before := range unsure[m.label] {
					follow(before)
				}
				delete(unsure, m.label)
				follow(m)
			case !m.label.loose:
				unsure[m.label] = append(unsure[m.label], m)
			}
		}
		for _, m := range p.missed {
			if before := last[m.label]; before != nil && m.kind() == ABCAST && !m.label.loose && !p.complete() {
				g = append(g, edge{from: before.node, to: m.node, by: p, missed: true})
			}
		}
	}
	if _, cycle := g.sort(len(c.messages)); cycle != nil {
		alive, dead := TotalOrder, Uniformity
		if c.messages[cycle[0].from].label.sequenced {
			alive, dead = Sequencing, Resilience
		}
		broken := alive
		if slices.ContainsFunc(cycle, func(e edge) bool { return !e.by.complete() }) {
			broken = dead
		}
		c.report(broken, "%s", c.describe(cycle))
	}
}

// checkGBCASTOrder demands one order of all GBCASTs and views, with every other message in one place among them.
func (c *checker) checkGBCASTOrder() {
	var g graph
	var since []int
	for _, p := range c.processes {
		last := -1
		since = since[:0]
		for _, s := range p.stream {
			var node int
			if s.view != nil {
				node = len(c.messages) + s.view.node
			} else {
				node = s.message.node
			}
			if last >= 0 {
				g = append(g, edge{from: last, to: node, by: p})
			}
			if s.view == nil && s.message.kind() != GBCAST {
				since = append(since, node)
				continue
			}
			for _, before := range since {
				g = append(g, edge{from: before, to: node, by: p})
			}
			last, since = node, since[:0]
		}
		for _, m := range p.missed {
			if last >= 0 && !p.complete() {
				g = append(g, edge{from: last, to: m.node, by: p, missed: true})
			}
		}
	}
	if _, cycle := g.sort(len(c.messages) + len(c.ordered)); cycle != nil {
		c.report(GBCASTOrder, "%s", c.describe(cycle))
	}
}

// describe tells a cycle, with each run of edges from one process as a single step.
func (c *checker) describe(cycle []edge) string {
	name := func(node int) fmt.Stringer {
		if node < len(c.messages) {
			return c.messages[node]
		}
		return c.ordered[slices.IndexFunc(c.ordered, func(v *view) bool { return v.node == node-len(c.messages) })]
	}
	var steps []string
	for i := 0; i < len(cycle); i++ {
		first := cycle[i]
		for i+1 < len(cycle) && cycle[i+1].by == first.by {
			i++
		}
		how := "before"
		if cycle[i].missed {
			how = "without"
		}
		steps = append(steps, fmt.Sprintf("%s has %s %s %s", first.by, name(first.from), how, name(cycle[i].to)))
	}
	return strings.Join(steps, "; ")
}
