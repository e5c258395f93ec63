package bcast

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/wire"
)

// keep stores a message until it is stable, so that this site can pass it on if its sender fails.
func (l *Layer) keep(q *label, m *message) {
	invariant.Check(l.store[m.id] == nil, "a message is stored twice")
	l.store[m.id] = m
	q.stored++
}

// onHeld hears that a site holds one of our messages, with its predecessors and its final priority.
func (l *Layer) onHeld(from rank, s seq) {
	m := l.store[messageID{l.self, s}]
	switch {
	case m == nil: // it became stable while a piggybacked copy was on its way there
		l.putStable(l.peers[from], s)
	case !m.sites.has(from):
		m.carriers |= only(from)
	case m.final && m.awaited.has(from):
		q := l.labels[m.Label]
		m.awaited &^= only(from)
		l.origins[from].carried -= m.carried[from]
		invariant.Check(l.origins[from].carried >= 0, "more piggybacked bytes are acknowledged than were sent")
		l.stabilizeIfAllHold(q, m)
		l.advance(q)
	}
}

// stabilizeIfAllHold tells all who hold one of our messages that they may forget it (§4.4).
func (l *Layer) stabilizeIfAllHold(q *label, m *message) {
	if m.awaited != 0 {
		return
	}
	invariant.Check(m.final && m.id.origin == l.self, "a message is declared stable too soon, or not by its sender")
	l.forget(q, m)
	own := &l.origins[l.self]
	invariant.Check(own.stable < m.id.seq && m.id.seq <= l.lastSeq, "the stability watermark passed an unstable message")
	for own.stable < l.lastSeq && l.store[messageID{l.self, own.stable + 1}] == nil {
		own.stable++
	}
	for r := range ((m.sites | m.carriers) &^ only(l.self)).all() {
		l.putStable(l.peers[r], m.id.seq)
	}
}

// onStable hears from a message's origin that it is stable, and that so are all its messages up to the watermark.
func (l *Layer) onStable(r *wire.Reader, id messageID, watermark seq) {
	m := l.store[id]
	if m != nil && !m.final {
		r.Fail("a message is called stable before its priority is known here")
		return
	}
	origin := &l.origins[id.origin]
	origin.stable = max(origin.stable, watermark)
	if m != nil {
		q := l.labels[m.Label]
		l.forget(q, m)
		l.advance(q)
	}
}

// forget drops a stable message from everywhere but the priority queue.
func (l *Layer) forget(q *label, m *message) {
	invariant.Check(!m.stable && q.stored > 0, "a message is forgotten twice")
	m.stable = true
	delete(l.store, m.id)
	q.stored--
	q.unbuffer(m)
	l.untrack(m)
	if m.from.Site == l.id {
		invariant.Check(l.outstanding > 0, "more casts became stable than were admitted")
		l.outstanding--
		l.release(creditFor(&m.cast))
	}
}
