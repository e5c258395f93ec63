package bcast

import (
	"cmp"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// In a failure flush the survivors pool their histories (Kaashoek, 3.5). Each holds a prefix of the same order, so the
// longest has every cast that a survivor delivered. It has those that the dead delivered too, if one of their r + 1
// holders survives. After it come the survivors' other casts, by origin.

// pooled is a sequenced cast that a survivor has sent for a failure flush.
type pooled struct {
	history historyID
	number  number // zero if its origin knows of none
	message *message
}

// shareHistories sends a survivor what it may lack. It is no laggard if it waits chiefly for the plain casts.
func (l *Layer) shareHistories(p *peer, plain port.Cost) {
	if len(l.histories) == 0 {
		return
	}
	var lacks port.Cost
	r, inRound := l.dir.ranks[p.id]
	for _, h := range l.histories {
		if !inRound || !h.sites.has(r) {
			continue
		}
		h.behind &^= only(r)
		h.beginWait(l.now)
		_, sequencerLives := l.ranks[l.dir.sites[h.sequencer].id]
		own := h.at[h.self].bodies
		switch {
		case !h.sites.has(h.self):
			own = h.entries
		case h.self == h.sequencer || !sequencerLives: // nobody holds more than the sequencer
			has := h.heldAt(r)
			for n := has + 1; n <= h.held; n++ {
				l.putPooled(p.rounds, pooled{h.historyID, n, h.entry(n)})
				h.behind |= only(r)
			}
			lacks += h.total(h.held) - h.total(has)
		}
		for _, m := range own {
			l.putPooled(p.rounds, pooled{h.historyID, 0, m})
		}
	}
	if inRound && lacks > 2*plain { // those go first, and their time would count against it
		l.attempt.failure.lagging |= only(r)
	}
}

// finishHistories delivers all the sequenced casts that any survivor has for this site, and ends every term.
func (l *Layer) finishHistories(all []pooled, survivors ids.SiteView) {
	self, inRound := l.dir.ranks[l.id]
	for _, h := range l.histories {
		for _, m := range h.at[h.self].bodies {
			all = append(all, pooled{h.historyID, 0, m})
		}
	}
	slices.SortStableFunc(all, func(a, b pooled) int { // zero comes last
		return cmp.Or(cmp.Compare(a.number-1, b.number-1), a.message.id.compare(b.message.id))
	})
	for _, p := range all {
		g := l.dir.groups[p.history.group]
		if inRound && g != nil && g.sites.has(self) && l.termOf(g) == p.history.term {
			l.enterPooled(l.historyOf(g), p, survivors)
		}
	}
	for _, h := range l.histories {
		l.conclude(h)
	}
	l.histories = nil
}

func (l *Layer) enterPooled(h *history, p pooled, survivors ids.SiteView) {
	m, origin := p.message, p.message.id.origin
	if int(origin) >= len(h.at) || m.id.seq != h.at[origin].numbered+1 {
		return // it is here already
	}
	if own := &h.at[origin].bodies; origin == h.self && len(*own) > 0 {
		m = shift(own) // this copy has the sender's credit
	}
	if p.number == 0 {
		l.marks.Hit(marks.BcastNumberedAgain)
		m.renumbered = !survivors.Has(l.dir.sites[h.sequencer].id)
	} else {
		l.marks.Hit(marks.BcastHistoryPooled)
	}
	l.enter(h, origin, m)
}

// conclude ends a history of which every member site holds all that there is.
func (l *Layer) conclude(h *history) {
	for own := &h.at[h.self].bodies; len(*own) > 0; { // only if another site has broken the protocol
		l.enter(h, h.self, shift(own))
	}
	l.settle(h, h.held, h.held)
	h.of.history = nil
}
