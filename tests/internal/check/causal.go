package check

// checkCausality walks back from each delivery through its predecessors. None of them may still be due at the process.
func (c *checker) checkCausality() {
	if !c.measureDepths() {
		return
	}
	due := make([]*process, len(c.messages))
	floor := map[*label]int{} // nothing shallower concerns the process, so a late joiner does not walk all of history
	var stack []*message
	for _, p := range c.processes {
		clear(floor)
		expect := func(m *message) {
			due[m.node] = p
			if depth, known := floor[m.label]; !known || m.depth < depth {
				floor[m.label] = m.depth
			}
		}
		for _, m := range p.missed {
			expect(m)
		}
		for _, s := range p.stream {
			if s.message != nil {
				expect(s.message)
			}
		}

		for _, s := range p.stream {
			m := s.message
			if m == nil {
				continue
			}
			due[m.node], m.seen = nil, p
			lowest := floor[m.label]
			for stack = append(stack, m.causes...); len(stack) > 0; {
				cause := stack[len(stack)-1]
				stack = stack[:len(stack)-1]
				if cause.seen == p || cause.depth < lowest {
					continue
				}
				if cause.seen = p; due[cause.node] == p {
					c.report(CausalOrder, "%s delivered %s without having delivered %s, which precedes it", p, m, cause)
				}
				stack = append(stack, cause.causes...)
			}
		}
	}
}

// measureDepths reports false if some message precedes itself.
func (c *checker) measureDepths() bool {
	var g graph
	for _, m := range c.messages {
		for _, cause := range m.causes {
			g = append(g, edge{from: cause.node, to: m.node})
		}
	}
	order, cycle := g.sort(len(c.messages))
	if cycle != nil {
		c.report(Integrity, "%s was delivered before it was sent", c.messages[cycle[0].from])
		return false
	}
	for _, node := range order {
		m := c.messages[node]
		for _, cause := range m.causes {
			m.depth = max(m.depth, cause.depth+1)
		}
	}
	return true
}
