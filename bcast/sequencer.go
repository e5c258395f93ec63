package bcast

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// The sequencer should be the member site with the quickest round trip to r others. While a group is in use its sites
// tell each other their round trips. One that has been clearly better for a while takes over, by a GBCAST. So the last
// term's casts are stable first, and none is ever on its way to a site that no longer numbers them.

const (
	// A site is clearly better if it would save a quarter of the time, and this much besides.
	moveMargin = 2 * time.Millisecond
	// electionsToWin is for how many in a row it must be. That doubles with each recent move.
	electionsToWin = 3
	maxDoublings   = 5
	// electionsToForget is when a move stops being recent, and electionsWhileIdle when a group stops being in use.
	electionsToForget  = 240
	electionsWhileIdle = 8

	maxRoundTrip = time.Minute
)

// election is what a site knows for choosing sequencers.
type election struct {
	roundTrips [ids.MaxSites][]time.Duration // as each site has measured them, to each site; zero if it has not
	moves      []move                        // that this site wants
}

// candidacy is this site's standing to be one group's sequencer.
type candidacy struct {
	wins    int // elections in a row
	moves   int // recent ones, to any site
	movedAt ticks
}

// move asks that the site which sends it be the group's sequencer.
type move struct {
	group string
	from  rank // the sequencer that it is better than
}

func (l *Layer) electEvery() ticks { return max(1, min(l.failAfter/4, ticks(time.Second/2/l.tick))) }

func (l *Layer) elect() {
	var partners siteSet
	for _, h := range l.histories {
		if h.sites.has(l.self) && h.sites.count() > 2 { // neither of two is nearer to the other
			partners |= h.sites
		}
	}
	if partners == 0 {
		return
	}
	own := make([]time.Duration, len(l.peers))
	for p := range l.others() {
		own[p.rank] = l.linkTo(p.id).RoundTrip
	}
	l.roundTrips[l.self] = own
	for r := range (partners &^ only(l.self)).all() {
		l.putRoundTrips(l.peers[r].acks, own)
	}
	for _, h := range l.histories {
		l.stand(h)
	}
}

func (l *Layer) stand(h *history) {
	c := &h.of.candidacy
	if l.now-c.movedAt > electionsToForget*l.electEvery() {
		c.moves = 0
	}
	if !h.sites.has(l.self) || h.sites.count() <= 2 || !l.outruns(h) {
		c.wins = 0
		return
	}
	if c.wins++; h.lags(l.now, l.failAfter/2) { // the move would wait for the laggard, and might have it removed
		return
	}
	if m := (move{h.group, h.sequencer}); c.wins >= electionsToWin<<c.moves && !slices.Contains(l.moves, m) {
		l.moves = append(l.moves, m)
	}
}

// outruns reports whether this site is clearly better than the sequencer, and no other clearly better still.
func (l *Layer) outruns(h *history) bool {
	better := func(a, b time.Duration) bool { return a+a/3+moveMargin < b }
	own := l.timeToCommit(h, l.self)
	for r := range (h.sites &^ only(l.self)).all() {
		other := l.timeToCommit(h, r)
		if other == 0 || better(other, own) || r == h.sequencer && !better(own, other) {
			return false
		}
	}
	return own > 0 && l.self != h.sequencer
}

// timeToCommit is a site's round trip to the r-th nearest of the other member sites, or zero if that is not known. A
// site that is starved finds every link quick while it runs, so the slower of the two ends' figures counts.
func (l *Layer) timeToCommit(h *history, site rank) time.Duration {
	measured := func(from, to rank) time.Duration {
		if l.roundTrips[from] == nil {
			return 0
		}
		return l.roundTrips[from][to]
	}
	var trips []time.Duration
	for r := range (h.sites &^ only(site)).all() {
		trips = append(trips, max(measured(site, r), measured(r, site)))
	}
	if slices.Sort(trips); trips[0] == 0 {
		return 0
	}
	return trips[max(h.holders-1, 1)-1]
}

func (l *Layer) performMove(to ids.SiteID, m move) {
	g := l.dir.groups[m.group]
	if g == nil || !g.sites.has(l.dir.ranks[to]) || l.dir.sequencerOf(g) != m.from {
		return
	}
	l.marks.Hit(marks.BcastSequencerMoved)
	g.chosen, g.candidacy = to, candidacy{moves: min(g.moves+1, maxDoublings), movedAt: l.now}
	l.endTerm(g)
}
