package bcast

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// admitCast puts a CBCAST or ABCAST behind its sender's earlier ones on the label.
func (l *Layer) admitCast(p *process, c *port.Cast) {
	invariant.Check(c.Kind != port.GBCAST, "a GBCAST enters a label")
	q := l.label(c.Label)
	sender := q.partyOf(p)
	m := &message{cast: cast{*c, p.id}, label: q}
	p.track(m)
	sender.unsent = append(sender.unsent, m)
	q.pending++
	if c.Kind == port.ABCAST {
		sender.unsentABCASTs++
	}
	sender.stir()
	l.advance(q)
}

// sendUnsent sends a party's casts in order, as far as causality and the round allow.
func (l *Layer) sendUnsent(p *party) {
	for len(p.unsent) > 0 {
		m := p.unsent[0]
		if l.stalled || l.holdsBack(&m.cast) {
			l.holdBack(p)
			return
		}
		g := l.sequencerGroup(&m.cast)
		if g == nil && !l.address(p, m) {
			return
		}
		shift(&p.unsent)
		p.label.pending--
		if m.Kind == port.ABCAST {
			p.unsentABCASTs--
		}
		m.at = l.now
		l.reportAddressed(&m.cast)
		if g != nil {
			l.sendSequenced(l.historyOf(g), m)
		} else {
			l.send(p, m)
		}
	}
}

// sequencerGroup returns the group of a cast that goes through a sequencer, and otherwise nil.
func (l *Layer) sequencerGroup(c *cast) *group {
	if l.level == ids.FirstLevel || !c.Sequenced() {
		return nil
	}
	return l.dir.openTo(c.from, c.To.Groups[0])
}

// address decides where a party's next cast goes and what it follows, or reports false if it must wait.
//
// A message must be stamped above the final priority of an ABCAST before it, or the two orders could contradict each
// other. So it waits for that priority, unless it goes to the very same sites: each of them then proposes more for
// the later message, and the maxima keep that order.
func (l *Layer) address(p *party, m *message) bool {
	sites, ordered := l.dir.sitesOf(&m.cast), m.Kind == port.ABCAST
	switch {
	case p.unfinal == 0, ordered && sites == p.unfinalSites:
	case !ordered && p.unsentABCASTs > 0 && p.unfinalSites.covers(sites):
		// A CBCAST between two ABCASTs is sent as one of them. If it waited for the first one's priority, a process
		// that alternates calls and replies would pay a round trip for each. The extra sites cost nothing, since the
		// second ABCAST would have piggybacked this body to them.
		l.marks.Hit(marks.BcastRodeAlong)
		sites, ordered = p.unfinalSites, true
	default:
		l.marks.Hit(marks.BcastWaitedForFinal)
		return false
	}
	if l.bequeath(p, m); l.wouldOverload(m, sites) {
		l.marks.Hit(marks.BcastWaitedForCarrier)
		if !p.loaded { // until the predecessors are stable and need no piggybacking; the slow site has no say in that
			p.loaded, p.label.loaded = true, append(p.label.loaded, p)
		}
		return false
	}
	m.sites, m.ordered = sites, ordered
	return true
}

func (l *Layer) send(p *party, m *message) {
	invariant.Check(firstSites(len(l.peers)).covers(m.sites), "a cast goes to a site outside the view")
	l.lastSeq++
	m.id, m.sender = messageID{l.self, l.lastSeq}, p
	m.stamp = l.nextPriority()
	m.priority = m.stamp
	m.awaited = m.sites &^ only(l.self)

	m.carried = l.piggyback(m, m.awaited)
	for r := range m.awaited.all() {
		l.putMessage(l.peers[r], m, p)
	}
	l.hold(m)
	if !m.ordered {
		m.final = true
		l.buffer(m, m.sites)
		l.stabilizeIfAllHold(m)
		return
	}
	p.unfinal++
	p.unfinalSites = m.sites
	if m.mutual, m.unproposed = l.isMutual(m), m.awaited; m.unproposed == 0 {
		l.decide(m)
	}
}

// holdBack remembers a party whose next cast waits for the round to end, or for a majority.
func (l *Layer) holdBack(p *party) {
	if !p.heldBack {
		p.heldBack, l.heldBack = true, append(l.heldBack, p)
	}
}

// sendHeldBack tries those parties again.
func (l *Layer) sendHeldBack() {
	if l.step == failureFlush {
		return
	}
	parties := l.heldBack
	l.heldBack = nil
	for _, p := range parties {
		p.heldBack = false
		p.stir()
		l.advance(p.label)
	}
}
