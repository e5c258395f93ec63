package check

import (
	"maps"
	"slices"
)

// stay is one process's time in one group.
type stay struct {
	process     *process
	first, last *view  // that hold it
	end         *view  // the one without it, if it saw that
	asked       bool   // a Leave was logged
	askedAt     Time   // when
	casts       uint64 // how many the process had made by then
}

// replay walks one log, and checks all that can be seen from there.
func (c *checker) replay(p *process) {
	p.recent = map[*label][]*message{}
	stays := map[string]*stay{} // the latest in each group
	flushes := map[uint64]int{}
	var casts uint64
	for i := range p.Events {
		switch e := &p.Events[i]; e.Op {
		case Send:
			p.cast(p.sent[casts])
			casts++
		case Deliver:
			c.deliver(p, e, stays)
		case Install:
			c.install(p, e, stays)
		case Leave:
			if s := stays[e.Groups[0]]; s != nil && s.end == nil && !s.asked {
				s.asked, s.askedAt, s.casts = true, e.At, casts
			}
		case Exit:
			p.exitAt = e.At
		case Flush:
			flushes[e.Seq] = i
		case Flushed:
			p.flushed = max(p.flushed, flushes[e.Seq])
			delete(flushes, e.Seq)
		}
	}
	if p.complete() && len(flushes) > 0 {
		c.report(Progress, "a Flush of %s never returned", p)
	}
}

// cast makes a message follow all that the process has sent or delivered on its label.
func (p *process) cast(m *message) {
	m.causes = p.recent[m.label]
	p.recent[m.label] = []*message{m}
}

// linkUnlogged gives the messages beyond the end of a cut log the predecessors that they are sure to have.
func (c *checker) linkUnlogged() {
	for _, p := range c.processes {
		if len(p.unlogged) > 0 {
			for _, seq := range slices.Sorted(maps.Keys(p.unlogged)) {
				p.cast(p.unlogged[seq])
			}
		}
		p.recent = nil
	}
}

func (c *checker) deliver(p *process, e *Event, stays map[string]*stay) {
	m := c.messageOf(e)
	switch {
	case m == nil:
		c.report(Integrity, "%s delivered %s#%d, which was never sent", p, e.From, e.Seq)
		return
	case m.receivers.has(p):
		c.report(Integrity, "%s delivered %s twice", p, m)
		return
	case e.Sum != m.event.Sum || labelOf(e) != m.label.labelKey || plain(e.Kind) != m.kind():
		c.report(Integrity, "%s delivered %s with another body, label or kind", p, m)
	}
	m.receivers, m.firstAt = append(m.receivers, p), earlier(m.firstAt, e.At)
	p.stream = append(p.stream, step{message: m})
	p.recent[m.label] = append(p.recent[m.label], m)

	groups := e.Groups
	var room [4]string
	through := room[:0]
	if m.logged() {
		groups = m.event.Groups
		if slices.Contains(m.event.Processes, p.ID) {
			through = append(through, "")
		}
	}
	for _, g := range groups {
		if s := stays[g]; s != nil && s.end == nil && (!c.closed[g] || slices.Contains(s.last.Members, m.from.ID)) {
			through = append(through, g)
			c.pin(m, s)
		}
	}
	if !m.logged() {
		return
	}
	if slices.Sort(through); len(through) == 0 {
		c.report(Integrity, "%s delivered %s, and is no destination of it", p, m)
	} else if e.Groups != nil && !slices.Equal(through, e.Groups) {
		c.report(Integrity, "%s delivered %s through %q, not through %q", p, m, e.Groups, slices.Clone(through))
	}
}

// pin records the view in which a member delivered a message. It must be the same for all.
func (c *checker) pin(m *message, s *stay) {
	i := slices.IndexFunc(m.views, func(v *view) bool { return v.Group == s.last.Group })
	if i < 0 {
		m.views = append(m.views, s.last)
		return
	}
	if other := m.views[i]; other != s.last {
		broken := AgreedViews
		if len(slices.MaxFunc([]*view{other, s.last}, compareViews).Joined) > 0 {
			broken = StateTransfer // the joiner's state overlaps its messages, or leaves a gap
		}
		c.report(broken, "%s delivered %s in %s, and another in %s", s.process, m, s.last, other)
	}
}

func (c *checker) install(p *process, e *Event, stays map[string]*stay) {
	v := c.views[keyOf(e.View)]
	if v == nil {
		c.report(AgreedViews, "%s installed a view of %q with no number", p, e.View.Group)
		return
	}
	p.stream = append(p.stream, step{view: v})
	s := stays[v.Group]
	if s == nil || s.end != nil {
		if !slices.Contains(v.Joined, p.ID) || s != nil && compareViews(s.end, v) >= 0 {
			c.report(AgreedViews, "%s began with %s, which does not admit it", p, v)
		}
		s = &stay{process: p, first: v, last: v}
		stays[v.Group], p.stays = s, append(p.stays, s)
	} else {
		if v.Epoch != s.last.Epoch || v.ID != s.last.ID+1 {
			c.report(AgreedViews, "%s went from %s to %s", p, s.last, v)
		}
		s.last.passed = append(s.last.passed, p)
	}
	if slices.Contains(v.Members, p.ID) {
		s.last, v.stays, v.installers = v, append(v.stays, s), append(v.installers, p)
	} else {
		s.end = v
	}
	if e.Sum != 0 && v.state != 0 && e.Sum != v.state {
		c.report(StateTransfer, "the state of %s as of %s differs from another member's", p, v)
	} else if e.Sum != 0 {
		v.state = e.Sum
	}
}
