package bcast

import (
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// A small body goes by way of the sequencer (Amoeba's method PB), which saves packets. The origin hands a large one to
// the other member sites itself (BB), so that the sequencer's link carries only numbers. A site that has the number
// must not then depend on the origin, which may be slow or silent. So it fetches the body from the sequencer if it is
// late (Kaashoek, 3.4.1).

const (
	spreadAbove = 4 << 10
	// maxSpreadLag is by how much a link may be fuller than that to the sequencer, and still be given bodies. Nothing
	// else bounds its queue, since the site at its end keeps up by fetching.
	maxSpreadLag = 2 << 20
)

// spreadTo returns the sites to which this one sends the body of its cast.
func (l *Layer) spreadTo(h *history, size int) siteSet {
	to := only(h.sequencer)
	if size < spreadAbove {
		return to
	}
	queued := func(r rank) port.Cost { return port.Cost(l.linkTo(l.peers[r].id).Queued) }
	limit := queued(h.sequencer) + maxSpreadLag + l.stretch
	for r := range (h.sites &^ to &^ only(h.self)).all() {
		if queued(r) <= limit {
			l.marks.Hit(marks.BcastBodySpread)
			to |= only(r)
		}
	}
	return to
}

// fetchLateBodies runs at each tick. If the next body is late, so may be the origin's later ones.
func (l *Layer) fetchLateBodies(h *history) {
	if h.self == h.sequencer || len(h.numbers) == 0 {
		return
	}
	if h.stuck.at != h.held+1 {
		h.stuck.at, h.stuck.since = h.held+1, l.now
		return
	}
	origin := h.numbers[0].origin
	silent := l.linkTo(l.peers[origin].id).Quiet >= l.tick
	if fetched := &h.at[origin].fetched; *fetched <= h.held && (silent || l.now-h.stuck.since >= l.failAfter/4) {
		l.marks.Hit(marks.BcastBodyFetched)
		*fetched = h.held + number(len(h.numbers))
		l.putFetch(l.draftOf(h, h.sequencer), origin, *fetched)
	}
}

func (l *Layer) onFetch(h *history, by, origin rank, last number) {
	for n := h.heldAt(by) + 1; n <= min(last, h.held); n++ {
		if m := h.entry(n); m.id.origin == origin && m.spread.has(by) {
			l.putFetched(l.draftOf(h, by), n, m)
		}
	}
}

func (h *history) onFetched(n number, m *message) {
	if n > h.held && n-h.held <= number(len(h.numbers)) {
		h.numbers[n-h.held-1].message = m
	}
}
