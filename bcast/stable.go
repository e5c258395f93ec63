package bcast

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/wire"
)

// keep stores a message until it is stable, so that this site can pass it on if its sender fails.
func (l *Layer) keep(m *message) {
	invariant.Check(l.store[m.id] == nil, "a message is stored twice")
	l.store[m.id] = m
	m.label.stored++
	m.label.unlocked = true
}

// onHeld hears that a site holds one of our messages, with its predecessors and its final priority.
func (l *Layer) onHeld(from rank, s seq) {
	m := l.store[messageID{l.self, s}]
	switch {
	case m == nil: // it became stable while a piggybacked copy was on its way there
		l.putStable(l.peers[from].data, s)
	case !m.sites.has(from):
		m.carriers |= only(from)
	case m.final:
		l.acknowledged(m, from)
		l.advance(m.label)
	}
}

// acknowledged notes that a site knows a message's place.
func (l *Layer) acknowledged(m *message, by rank) {
	if !m.awaited.has(by) {
		return
	}
	m.awaited &^= only(by)
	if carried := m.carried[by]; carried > 0 {
		l.origins[by].carried -= carried
		invariant.Check(l.origins[by].carried >= 0, "more piggybacked bytes are acknowledged than were sent")
		m.label.unload()
	}
	l.stabilizeIfAllHold(m)
}

// stabilizeIfAllHold forgets a message that needs no more acknowledgements. Its origin tells those who hold it, and
// cannot see that for themselves, to do the same (§4.4).
func (l *Layer) stabilizeIfAllHold(m *message) {
	if m.awaited != 0 {
		return
	}
	invariant.Check(m.final && (m.mutual || m.id.origin == l.self), "a message is declared stable too soon")
	if l.forget(m); m.id.origin != l.self {
		return
	}
	own := &l.origins[l.self]
	invariant.Check(own.stable < m.id.seq && m.id.seq <= l.lastSeq, "the stability watermark passed an unstable message")
	for own.stable < l.lastSeq && l.store[messageID{l.self, own.stable + 1}] == nil {
		own.stable++
	}
	holders := m.carriers
	if !m.mutual {
		holders |= m.sites &^ only(l.self)
	}
	for r := range holders.all() {
		l.putStable(l.peers[r].data, m.id.seq)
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
		l.forget(m)
		l.advance(m.label)
	}
}

// forget drops a stable message from everywhere but the priority queues.
func (l *Layer) forget(m *message) {
	q := m.label
	invariant.Check(q.stored > 0, "a label has lost count of its messages")
	delete(l.store, m.id)
	q.stored--
	q.unload()
	l.unbuffer(m)
	m.stir()
	if m.sender != nil {
		l.release(creditFor(&m.cast))
	}
	l.becomeStable(m)
}

// becomeStable lets go of whatever waited for a message to be held by all its destinations.
func (l *Layer) becomeStable(m *message) {
	invariant.Check(!m.stable, "a message becomes stable twice")
	m.stable = true
	if m.holdsRound {
		l.attempt.unflushed--
	}
	l.untrack(m)
}

// unload has the parties that waited for a loaded link try again.
func (q *label) unload() {
	for len(q.loaded) > 0 {
		p := shift(&q.loaded)
		p.loaded = false
		p.stir()
	}
}
