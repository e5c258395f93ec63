package bcast

import "github.com/isis-go/toolkit/internal/port"

// propose is step 2 of Skeen's protocol (§4.3.1): queue the message as undeliverable, above all that came before.
func (l *Layer) propose(q *label, m *message) {
	m.priority = l.nextPriority()
	l.hold(q, m)
	l.putPriority(l.peers[m.id.origin], recordProposal, m.id, m.priority)
}

func (l *Layer) onProposal(from rank, id messageID, p priority) {
	m := l.store[id]
	if m == nil || m.final || !m.awaited.has(from) {
		return
	}
	q := l.labels[m.Label]
	m.awaited &^= only(from)
	l.raise(q, m, p)
	l.decideIfAllProposed(q, m)
	l.advance(q)
}

// decideIfAllProposed is step 3: the sender announces the maximum.
func (l *Layer) decideIfAllProposed(q *label, m *message) {
	if m.awaited != 0 {
		return
	}
	q.unfinal--
	m.final = true
	m.awaited = m.sites &^ only(l.self)
	for r := range m.awaited.all() {
		l.putPriority(l.peers[r], recordFinal, m.id, m.priority)
	}
	q.buffer(m, m.sites)
	l.stabilizeIfAllHold(q, m)
}

// onFinal is step 4. The priority may also have been piggybacked by another site, ahead of the sender's own word.
func (l *Layer) onFinal(from rank, id messageID, p priority) {
	m := l.store[id]
	if m == nil {
		return
	}
	if from == id.origin {
		l.putHeld(id)
	}
	if m.final {
		return
	}
	q := l.labels[m.Label]
	l.raise(q, m, p)
	m.final = true
	q.buffer(m, only(from))
	l.advance(q)
}

// onCarriedFinal keeps the priority of a predecessor that is addressed to other sites, until it is stable.
func (l *Layer) onCarriedFinal(from rank, label string, f finalPriority, sites siteSet) {
	l.observe(f.priority)
	if !l.isNew(f.id, sites) {
		return
	}
	m := &message{id: f.id, sites: sites, ordered: true, priority: f.priority, final: true}
	m.Cast = port.Cast{Label: label}
	q := l.label(label)
	l.track(m)
	l.keep(q, m)
	q.buffer(m, only(from))
	l.putHeld(m.id)
}
