package bcast

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/wire"
)

// smallGroup is the most sites that answer each other directly, which saves a hop each time and costs the square of
// their number in records. More answer through one site.
const smallGroup = 5

// isMutual reports whether the participants of an ordered message send their proposals, and then the final priority,
// to one another. Each then knows after three hops that all know it. Through the origin that takes five.
func (l *Layer) isMutual(m *message) bool {
	return l.level > ids.FirstLevel && m.participants().count() <= smallGroup
}

// proposals is those that came, from other destinations, before the message itself.
type proposals struct {
	highest priority
	from    siteSet
}

// propose is step 2 of the ABCAST protocol (§4.3.1): queue the message as undeliverable, above all that came before.
func (l *Layer) propose(m *message) {
	own := l.nextPriority()
	m.priority, m.mutual = own, l.isMutual(m)
	l.hold(m)
	to := only(m.id.origin)
	if m.mutual {
		early := l.proposals[m.id]
		delete(l.proposals, m.id)
		l.raise(m, early.highest)
		to = m.participants() &^ only(l.self)
		m.awaited = m.sites &^ only(l.self)
		if m.unproposed = m.awaited &^ only(m.id.origin) &^ early.from; m.unproposed == 0 { // the origin's is the stamp
			l.decide(m)
			return
		}
	}
	for r := range to.all() {
		l.putPriority(l.peers[r].data, recordProposal, m.id, own)
	}
}

func (l *Layer) onProposal(r *wire.Reader, from rank, id messageID, p priority) {
	m := l.store[id]
	switch {
	case m == nil && l.level > ids.FirstLevel && id.origin != l.self && l.lacks(id):
		l.marks.Hit(marks.BcastProposalFirst)
		early := l.proposals[id]
		l.proposals[id] = proposals{max(early.highest, p), early.from | only(from)}
	case l.level > ids.FirstLevel && (m == nil || m.mutual && m.final): // another site's word of the final came first
	case m == nil || m.final || !m.unproposed.has(from) || p <= m.stamp:
		r.Fail("a proposal that was not asked for, or is not above the message's stamp")
	default:
		l.raise(m, p)
		if m.unproposed &^= only(from); m.unproposed == 0 {
			l.decide(m)
		}
		l.advance(m.label)
	}
}

// decide is step 3: a site that gathers the proposals announces the maximum.
func (l *Layer) decide(m *message) {
	invariant.Check(m.ordered && !m.final, "a priority is decided twice")
	m.final, m.unproposed, m.at = true, 0, l.now
	if s := m.sender; s != nil {
		invariant.Check(s.unfinal > 0 && s.unfinalSites == m.sites, "a sender has lost count of its undecided messages")
		s.unfinal--
		s.stir()
	}
	for r := range (m.participants() &^ only(l.self)).all() {
		l.putPriority(l.peers[r].data, recordFinal, m.id, m.priority)
	}
	l.buffer(m, m.participants())
	m.stir()
	l.stabilizeIfAllHold(m)
}

// onFinal is step 4. The priority may also have been piggybacked by another site, ahead of the sender's own word.
func (l *Layer) onFinal(r *wire.Reader, from rank, id messageID, p priority) {
	m := l.store[id]
	if m == nil {
		return // stable already: this is a piggybacked copy that came late
	}
	if !m.ordered || p < m.priority || m.final && p != m.priority || id.origin == l.self && !m.mutual {
		r.Fail("a final priority below the one proposed here, or unlike the one known here")
		return
	}
	if !m.final {
		l.raise(m, p)
	}
	switch {
	case m.mutual && m.participants().has(l.self):
		if !m.final {
			l.decide(m)
		}
		l.acknowledged(m, from)
	case !m.final:
		m.final = true
		l.buffer(m, only(from)|only(id.origin))
		m.stir()
		fallthrough
	default:
		if from == id.origin {
			l.putHeld(id)
		}
	}
	l.advance(m.label)
}

// onCarriedFinal keeps the piggybacked priority of an ABCAST that is addressed to other sites, until it is stable. If
// its sender fails, this site can tell the destinations where it belongs.
func (l *Layer) onCarriedFinal(from rank, m *message) {
	l.observe(m.priority)
	if !l.isNew(m.id, m.sites) {
		return
	}
	m.label, m.ordered, m.final, m.mutual = l.label(m.Label), true, true, l.isMutual(m)
	// It keeps its place in its thread, or a past would lose sight of what comes before it.
	if q, thread := m.label, l.threadOf(m); q.lineOf(from, thread) != nil {
		q.enqueue(from, thread, entry{m, m.id, q.arrivals + 1})
		return
	}
	l.acceptCarriedFinal(from, m)
}

func (l *Layer) acceptCarriedFinal(from rank, m *message) {
	l.keep(m)
	told := only(from)
	if !m.mutual { // otherwise the origin may be the last to know
		told |= only(m.id.origin)
	}
	l.buffer(m, told)
	l.putHeld(m.id)
}
