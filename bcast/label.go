package bcast

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/port"
)

// label is one ordering domain. It exists only while it has a message in flight.
type label struct {
	name string
	buffer
	parties []*party
	stirred []*party // may be able to send or deliver
	loaded  []*party // wait for predecessors to be stable, rather than piggyback them on a loaded link

	lines    []*line // arrivals that cannot be accepted yet
	arrivals uint64  // how many have entered those
	unlocked bool    // something has happened that may let one pass

	stored  int // how many of its messages are in Layer.store
	pending int // casts and slots that wait in its parties
}

func (l *Layer) label(name string) *label {
	q := l.labels[name]
	if q == nil {
		q = &label{name: name}
		l.labels[name] = q
	}
	return q
}

// advance does all that a change to the label has made possible.
func (l *Layer) advance(q *label) {
	invariant.Check(l.step != failureFlush, "a label moves during a failure flush")
	l.acceptWaiting(q)
	for len(q.stirred) > 0 {
		p := shift(&q.stirred)
		l.sendUnsent(p)
		l.serve(p)
		p.stirred = false
	}
	l.dropIfIdle(q)
}

func (l *Layer) dropIfIdle(q *label) {
	if q.pending > 0 || q.stored > 0 || len(q.lines) > 0 {
		return
	}
	invariant.Check(q.newest == nil && q.threads == 0, "an idle label still counts a message")
	for _, p := range q.parties {
		delete(p.process.parties, q)
	}
	if q.parties = nil; l.labels[q.name] == q {
		delete(l.labels, q.name)
	}
}

// hold stores a message whose predecessors are all held here or stable, and queues it for each local destination.
func (l *Layer) hold(m *message) {
	invariant.Check(!m.detached, "a message is held without its body")
	l.keep(m)
	if !m.sites.has(l.self) {
		return
	}
	m.slots = m.slot[:0]
	l.eachRecipient(&m.cast, func(p *process, groups []string) {
		m.slots = append(m.slots, slot{message: m, party: m.label.partyOf(p), groups: groups})
		p.queued += port.CostOf(m.Payload)
		l.addBacklog(p, port.CostOf(m.Payload)) // from now, since it may wait in the queue long after it is stable
	})
	for i := range m.slots {
		m.slots[i].party.push(&m.slots[i])
	}
}

// raise lifts an undeliverable message to at least the given priority.
func (l *Layer) raise(m *message, p priority) {
	invariant.Check(m.ordered && !m.final, "a final priority is changed")
	l.observe(p)
	if p <= m.priority {
		return
	}
	m.priority = p
	for i := range m.slots {
		m.slots[i].resort()
	}
}

// stir has the next advance look at the queues in which the message waits.
func (m *message) stir() {
	for i := range m.slots {
		if s := &m.slots[i]; !s.delivered {
			s.party.stir()
		}
	}
}
