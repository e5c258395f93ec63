package bcast

import (
	"math"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

func (l *Layer) sendSequenced(h *history, m *message) {
	h.sent++
	m.id, h.latestOwn = messageID{h.self, h.sent}, m
	if h.self != h.sequencer {
		m.spread = l.spreadTo(h, len(m.Payload))
		for r := range m.spread.all() {
			l.putSubmit(l.draftOf(h, r), m)
		}
	}
	if h.sites.has(h.self) {
		h.submit(m)
		l.advanceHistory(h)
	} else {
		l.marks.Hit(marks.BcastOutsiderSequenced)
		l.enter(h, h.self, m)
	}
}

// submit takes a body from its origin. The order in which they reach the sequencer is the group's.
func (h *history) submit(m *message) {
	origin := m.id.origin
	if m.id.seq <= h.at[origin].numbered {
		return // it has been fetched
	}
	h.at[origin].bodies = append(h.at[origin].bodies, m)
	if h.self == h.sequencer {
		h.numbers = append(h.numbers, numbering{origin: origin})
	}
}

func (h *history) onNumber(n numbering) {
	h.numbers = append(h.numbers, n)
	h.at[h.sequencer].held++
}

// advanceHistory does all that news of a history has made possible, at a site that has a member.
func (l *Layer) advanceHistory(h *history) {
	for h.sites.has(h.self) {
		entered := l.enterNumbered(h)
		stable := h.stable
		l.settle(h, h.heldBy(h.holders), h.heldBy(h.sites.count()))
		if len(h.numbers) == 0 || !entered && h.stable == stable { // otherwise there may be room for more
			return
		}
	}
}

// enterNumbered enters the casts whose turn has come. The sequencer tells the others.
func (l *Layer) enterNumbered(h *history) (entered bool) {
	outruns := l.limitBeyondMajority(h)
	for ; len(h.numbers) > 0; entered = true {
		origin, m := h.numbers[0].origin, h.numbers[0].message
		bodies := &h.at[origin].bodies
		switch {
		case h.self == h.sequencer && l.isFull(h):
			l.marks.Hit(marks.BcastHistoryFull)
			h.blocked = true
			return entered
		case h.total(h.held) >= outruns:
			l.marks.Hit(marks.BcastMajorityBehind)
			return entered
		case len(*bodies) > 0 && (*bodies)[0].id.seq == h.at[origin].numbered+1:
			m = shift(bodies)
		case m == nil:
			l.marks.Hit(marks.BcastNumberFirst)
			return entered
		}
		shift(&h.numbers)
		l.enter(h, origin, m)
		if h.self == h.sequencer {
			h.gained += port.CostOf(m.Payload)
			for r := range (h.sites &^ only(h.self)).all() {
				l.putNumber(l.draftOf(h, r), m, !m.spread.has(r) && r != origin)
			}
		}
	}
	return entered
}

// limitBeyondMajority is the total at which the sequencer stops numbering, in a group whose degree is so low that
// credit does not tie the senders to a majority. That cannot be removed, so a change of view waits for all its backlog.
func (l *Layer) limitBeyondMajority(h *history) port.Cost {
	if h.self != h.sequencer || h.holders >= pacesetters(h.of) {
		return math.MaxInt64
	}
	return h.total(h.heldBy(pacesetters(h.of))) + l.maxHistory/16 + l.stretch
}

// settle hears that r + 1 member sites hold the casts up to one number, and all of them those up to another.
func (l *Layer) settle(h *history, committed, stable number) {
	h.committed = max(h.committed, committed, stable)
	for h.delivered < h.held && (h.delivered < h.committed || h.entry(h.delivered+1).Optimistic) {
		h.delivered++
		l.deliverSequenced(h, h.entry(h.delivered))
	}
	for h.credited < min(h.committed, h.held) {
		h.credited++
		m := h.entry(h.credited)
		h.at[m.id.origin].committed++
		if h.owed |= only(m.id.origin); m.generation != nil {
			l.release(creditFor(&m.cast))
		}
	}
	for h.stable < min(stable, h.held) {
		m := shift(&h.entries)
		h.stable, h.dropped = h.stable+1, m.total
		h.at[m.id.origin].stable++
		if h.owed |= only(m.id.origin); m == h.latestOwn {
			h.latestOwn = nil
		}
		l.becomeStable(m)
	}
	l.touch(h)
}

// touch has the next Drain say how far a history has come.
func (l *Layer) touch(h *history) {
	if !h.changed {
		h.changed, l.changed = true, append(l.changed, h)
	}
}

func (l *Layer) deliverSequenced(h *history, m *message) {
	m.slot[0].delivered = true
	d := &port.Delivery{
		From: m.from, Kind: m.Kind, Label: m.Label, Groups: h.to.Groups, Payload: m.Payload, Renumbered: m.renumbered,
	}
	for _, p := range h.of.locals {
		l.chargeSequenced(p, h.of, port.CostOf(m.Payload))
		l.handOver(&m.cast, p, h.to.Groups, d)
	}
}

// acknowledgeHistories says how far each has come, once for each batch of inputs.
func (l *Layer) acknowledgeHistories() {
	for _, h := range l.changed {
		h.changed = false
		switch {
		case l.step == failureFlush || h.of.history != h || !h.sites.has(h.self):
		case h.self == h.sequencer:
			l.announceSettled(h)
		case h.held > h.told.held && l.mayPutOff(h):
			l.marks.Hit(marks.BcastHoldsPutOff)
		case h.held > h.told.held && h.small():
			h.told.held = l.putHolds(h, h.sites)
		case h.held > h.told.held:
			h.told.held = l.putHolds(h, only(h.sequencer))
		}
	}
	clear(l.changed)
	l.changed = l.changed[:0]
}

func (l *Layer) putHolds(h *history, to siteSet) number {
	for r := range (to &^ only(h.self)).all() {
		l.putAbout(r, recordHolds, h.historyID, h.held)
	}
	return h.held
}

// announceSettled tells those who cannot see for themselves.
func (l *Layer) announceSettled(h *history) {
	for r := range (h.owed &^ h.sites).all() {
		l.putAbout(r, recordSettled, h.historyID, number(h.at[r].committed), number(h.at[r].stable))
	}
	h.owed = 0
	if h.small() || h.credited == h.told.committed && h.stable == h.told.stable {
		return
	}
	l.marks.Hit(marks.BcastLargeHistory)
	h.told.committed, h.told.stable = h.credited, h.stable
	for r := range (h.sites &^ only(h.self)).all() {
		l.putAbout(r, recordSettled, h.historyID, h.credited, h.stable)
	}
}
