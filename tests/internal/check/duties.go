package check

import "slices"

// duty is why a message must reach its surviving destinations, if it must.
type duty struct {
	guarantee Guarantee
	why       string   // completes a sentence about the message
	witness   *process // what why speaks of
	current   bool     // it is vouched for by a process that was in the primary partition afterwards
}

// checkDuties covers every guarantee of the form "if this happened, all surviving destinations deliver the message".
func (c *checker) checkDuties() {
	// The most direct reason goes first, since a message keeps the first that it is given.
	for _, p := range c.processes {
		if p.Fate == Survived {
			bind(p.sent, duty{Validity, "was sent by the survivor", p, true})
		}
	}
	for _, p := range c.processes {
		if p.Fate == Exited {
			bind(p.sent, duty{FinalFailure, "was sent before the exit of", p, true})
		}
	}
	for _, v := range c.ordered {
		for p, casts := range v.leaving {
			bind(p.sent[:casts], duty{FinalFailure, "was sent before the leave of", p, true})
		}
	}
	for i, m := range c.messages {
		if j := slices.IndexFunc(m.receivers, m.outlivedBy); j >= 0 {
			bind(c.messages[i:i+1], duty{Atomicity, "was delivered by the survivor", m.receivers[j], true})
		}
	}
	c.bindPredecessors(Atomicity, "precedes a message sent or delivered by the survivor")
	for _, p := range c.processes {
		c.bindFlushed(p)
	}
	c.bindPredecessors(Flushing, "precedes a message flushed by")
	for i, m := range c.messages {
		switch {
		case len(m.receivers) == 0:
		case m.kind() == GBCAST:
			bind(c.messages[i:i+1], duty{GBCASTOrder, "was delivered by", m.receivers[0], false})
		case m.uniform() && m.label.sequenced:
			bind(c.messages[i:i+1], duty{Resilience, "was delivered by", m.receivers[0], false})
		case m.uniform():
			bind(c.messages[i:i+1], duty{Uniformity, "was delivered by", m.receivers[0], false})
		}
	}

	for _, m := range c.messages {
		if m.duty.witness != nil {
			c.checkDuty(m)
		}
	}
}

// outlivedBy reports whether a process that delivered the message is a survivor of the views in question.
func (m *message) outlivedBy(p *process) bool {
	return p.complete() || slices.ContainsFunc(m.views, func(v *view) bool { return v.passed.has(p) })
}

// bind gives a duty to those of the messages that have none.
func bind(messages []*message, d duty) {
	for _, m := range messages {
		if m.duty.witness == nil {
			m.duty = d
		}
	}
}

func (c *checker) bindFlushed(p *process) {
	for i := range p.Events[:p.flushed] {
		var m *message
		switch e := &p.Events[i]; e.Op {
		case Send:
			m = p.sent[e.Seq-1]
		case Deliver:
			m = c.messageOf(e)
		}
		if m != nil {
			bind([]*message{m}, duty{Flushing, "was flushed by", p, false})
		}
	}
}

func (c *checker) bindPredecessors(g Guarantee, why string) {
	bound := slices.DeleteFunc(slices.Clone(c.messages), func(m *message) bool { return m.duty.witness == nil })
	for i := 0; i < len(bound); i++ {
		d := bound[i].duty
		for _, cause := range bound[i].causes {
			if cause.duty.witness == nil {
				cause.duty = duty{g, why, d.witness, d.current}
				bound = append(bound, cause)
			}
		}
	}
}

func (c *checker) checkDuty(m *message) {
	d := m.duty
	var reported *process
	c.eachSurvivor(m, d.current || m.event.At < c.removed[m.from.Site], func(p *process, v *view) {
		if p == reported || m.receivers.has(p) {
			return
		}
		reported = p
		c.report(d.guarantee, "%s never delivered %s, which %s %s", p, m, d.why, d.witness)
		if v != nil && slices.Contains(v.Joined, p.ID) {
			c.report(StateTransfer, "%s has a gap: %s came after %s, which admitted it", p, m, v)
		}
		if v != nil && v.passed.has(p) && slices.ContainsFunc(m.receivers, v.passed.has) {
			c.report(AgreedViews, "%s passed through %s without %s, unlike others", p, v, m)
		}
	})
}
