package bcast

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// admitCast puts a CBCAST or ABCAST into the present round.
func (l *Layer) admitCast(c cast) {
	invariant.Check(c.Kind != port.GBCAST && l.phase == open, "a cast enters a round that is ending")
	m := &message{cast: c}
	l.track(m)
	l.outstanding++
	q := l.label(c.Label)
	q.unsent = append(q.unsent, m)
	if c.Kind == port.ABCAST {
		q.unsentABCASTs++
	}
	l.advance(q)
}

// sendUnsent sends the label's casts in order, as far as causality allows.
//
// A message must be stamped above the final priority of an ABCAST before it, or the two orders could contradict each
// other. So it waits for that priority, unless it goes to the very same sites: each of them then proposes more for
// the later message, and the maxima keep that order.
func (l *Layer) sendUnsent(q *label) {
	for len(q.unsent) > 0 && !l.stalled {
		m := q.unsent[0]
		sites, ordered := l.dir.sitesOf(&m.cast), m.Kind == port.ABCAST
		switch {
		case q.unfinal == 0, ordered && sites == q.unfinalSites:
		case !ordered && q.unsentABCASTs > 0 && q.unfinalSites.covers(sites):
			// A CBCAST between two ABCASTs is sent as one of them. If it waited for the first one's priority, a process
			// that alternates calls and replies would pay a round trip for each. The extra sites cost nothing, since the
			// second ABCAST would have piggybacked this body to them.
			l.marks.Hit(marks.BcastRodeAlong)
			sites, ordered = q.unfinalSites, true
		default:
			l.marks.Hit(marks.BcastWaitedForFinal)
			return
		}
		if l.wouldOverload(q, sites) {
			l.marks.Hit(marks.BcastWaitedForCarrier)
			return // until the predecessors are stable and need no piggybacking; the slow site has no say in that
		}
		shift(&q.unsent)
		if m.Kind == port.ABCAST {
			q.unsentABCASTs--
		}
		m.sites, m.ordered = sites, ordered
		l.send(q, m)
	}
}

func (l *Layer) send(q *label, m *message) {
	invariant.Check(l.phase == open || l.phase == closing, "a cast leaves after this site has flushed")
	invariant.Check(firstSites(len(l.peers)).covers(m.sites), "a cast goes to a site outside the view")
	l.lastSeq++
	m.id = messageID{l.self, l.lastSeq}
	m.stamp = l.nextPriority()
	m.priority = m.stamp
	m.awaited = m.sites &^ only(l.self)
	l.reportAddressed(&m.cast)

	m.carried = l.piggyback(q, m.awaited)
	for r := range m.awaited.all() {
		l.putMessage(l.peers[r], m)
	}
	l.hold(q, m)
	if m.ordered {
		q.unfinal++
		q.unfinalSites = m.sites
		l.decideIfAllProposed(q, m)
		return
	}
	m.final = true
	q.buffer(m, m.sites)
	l.stabilizeIfAllHold(q, m)
}
