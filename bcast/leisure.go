package bcast

import "github.com/isis-go/toolkit/internal/marks"

// No delivery waits for the acknowledgement of an optimistic cast, and in a small group those are most of the packets.
// So a site puts them off until they would return a good part of a sender's credit, or until the next tick. Whatever
// does wait for them has them sent at once: another kind of cast, a round, or a Flush, whose site asks for that.

// hurryFor covers the casts that a Flush waits for, and that have yet to be numbered when its request arrives.
const hurryFor ticks = 2

// leisure is what decides whether a history's acknowledgements may be put off.
type leisure struct {
	awaited      number // the latest cast whose delivery waits for them
	due          number // the latest that is to be acknowledged all the same
	hurriedUntil ticks  // none is put off before this
	askedUntil   ticks  // this site does not ask the others again before this
}

func (l *Layer) mayPutOff(h *history) bool {
	return max(h.awaited, h.due) <= h.told.held && l.phase == open && l.now >= h.hurriedUntil &&
		h.total(h.held)-h.total(h.told.held) < l.maxHistory/512
}

func (l *Layer) acknowledgeNow(h *history) {
	if h.self != h.sequencer && h.held > h.told.held {
		h.due = h.held
		l.touch(h)
	}
}

func (l *Layer) hurry(h *history) {
	h.hurriedUntil = l.now + hurryFor
	l.acknowledgeNow(h)
}

// askToHurry is for a Flush. It asks at most once in a tick, and not at all while the casts are acknowledged anyway.
func (l *Layer) askToHurry(h *history) {
	optimistic := h.awaited < h.held || h.latestOwn != nil && h.latestOwn.Optimistic
	if !optimistic || l.now < h.askedUntil || l.step == failureFlush {
		return
	}
	l.marks.Hit(marks.BcastHurried)
	h.askedUntil = l.now + 1
	if !h.small() && h.sites.has(h.self) { // it hears of stability from the sequencer, which needs its word too
		l.hurry(h)
	}
	for r := range (h.sites &^ only(h.self) &^ only(h.sequencer)).all() {
		l.putAbout(r, recordHurry, h.historyID)
	}
}
