package bcast

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// propose is step 2 of the ABCAST protocol (§4.3.1): queue the message as undeliverable, above all that came before.
func (l *Layer) propose(q *label, m *message) {
	m.priority = l.nextPriority()
	l.hold(q, m)
	l.putPriority(l.peers[m.id.origin], recordProposal, m.id, m.priority)
}

func (l *Layer) onProposal(r *wire.Reader, from rank, id messageID, p priority) {
	m := l.store[id]
	if m == nil || m.final || !m.awaited.has(from) || p <= m.stamp {
		r.Fail("a proposal that was not asked for, or is not above the message's stamp")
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
	invariant.Check(m.ordered && !m.final && m.id.origin == l.self, "a priority is decided twice, or not by the sender")
	invariant.Check(q.unfinal > 0 && q.unfinalSites == m.sites, "a label has lost count of its undecided messages")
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
func (l *Layer) onFinal(r *wire.Reader, from rank, id messageID, p priority) {
	m := l.store[id]
	if m == nil {
		return // stable already: this is a piggybacked copy that came late
	}
	if p < m.priority || m.final && p != m.priority {
		r.Fail("a final priority below the one proposed here, or unlike the one known here")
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

// onCarriedFinal keeps the piggybacked priority of an ABCAST that is addressed to other sites, until it is stable. If
// its sender fails, this site can tell the destinations where it belongs.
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
