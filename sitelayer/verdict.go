package sitelayer

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// Reach is the failure detector's opinion, which may be withdrawn. The lists are sorted and immutable, and none
// holds this site or a dead one. A site in none is reached only by others.
type Reach struct {
	Reachable []ids.SiteID // messages pass in both directions, directly or by relay
	Awaited   []ids.SiteID // newly met or heard of, and still within their time to answer
	Down      []ids.SiteID // neither this site nor any reachable one reaches them
}

// Reach returns the present opinion, and whether it has changed since the last call.
func (l *Layer) Reach() (Reach, bool) {
	l.assess()
	changed := l.changed
	l.changed = false
	return l.reach, changed
}

// fault is what is wrong with a direct path.
type fault uint8

const (
	healthy fault = iota
	refused
	silent
	unconnected
	unacknowledged
	oneWay // only the peer finds fault with it
)

// verdict is what assess last made of a link.
type verdict struct {
	fault   fault
	faulted moment // when the fault began
	ours    complaint

	answered  bool // the peer has echoed something since the wait for it began
	slow      bool // segments have waited for half of FailAfter
	reachable bool
	down      bool
	access    access

	missing  int    // the size of the frames that this site asks others to test the peer with, or zero (stuck.go)
	puzzling moment // since when the link has been stuck though the peer seems alive, or zero
	filled   moment // when the path was last tested with a filler, or zero
}

// assess brings routes and verdicts up to date. It does nothing while frames merely flow.
func (l *Layer) assess() {
	if !l.stale {
		return
	}
	l.stale = false
	for _, k := range l.active {
		l.examine(k)
	}
	l.chooseRoutes()
	urgent := false
	for _, k := range l.active {
		k.reachable = l.answers(k) && !k.ours.stuck && !k.theirs.stuck && (k.routed || !k.gone)
		was := k.access
		switch {
		case !k.reachable:
			k.access = noAccess
		case k.fault == healthy && !k.slow:
			k.access = directAccess
		default:
			k.access = someAccess
		}
		urgent = urgent || k.access < was
	}
	for _, k := range l.active {
		k.down = !k.reachable && !l.awaits(k) && !l.othersReach(k, someAccess)
		invariant.Check(!k.parked, "a parked link is among the active")
	}
	l.updateReport(urgent)
	l.list(&l.reach.Reachable, func(k *link) bool { return k.reachable })
	l.list(&l.reach.Awaited, l.awaits)
	l.list(&l.reach.Down, func(k *link) bool { return k.down })
}

// examine finds the fault of a direct path, and tells the peer if our complaint has changed.
func (l *Layer) examine(k *link) {
	waited := l.waited(k)
	k.slow = waited >= l.FailAfter/2

	found := healthy
	switch {
	case k.refused:
		found = refused
	case l.since(k.heard) >= l.FailAfter/2:
		found = silent
	case !k.connected && (k.fault != healthy || l.since(k.dialled) >= l.FailAfter/8):
		found = unconnected
	case k.doubted > 0:
		found = unacknowledged
	case k.theirs.faulty:
		found = oneWay
	}
	if found != k.fault {
		if found == oneWay {
			l.Marks.Hit(marks.SiteOneWay)
		}
		k.fault, k.faulted = found, l.clock.now
	}

	ours := complaint{faulty: found != healthy && found != oneWay, stuck: waited >= l.FailAfter}
	if ours != k.ours {
		k.ours = ours
		l.greet(k)
	}
}

// waited is how long the link has had segments in flight, and no sign that they move.
func (l *Layer) waited(k *link) time.Duration {
	if k.out.flight.len == 0 {
		return 0
	}
	return l.idleSince(k, k.out.progressed)
}

// answers reports whether a frame has lately gone there and another come back.
func (l *Layer) answers(k *link) bool { return k.answered && l.idleSince(k, k.confirmed) < l.FailAfter }

// awaits reports whether a site that has yet to answer still has time to.
func (l *Layer) awaits(k *link) bool {
	return !k.answered && !k.gone && l.since(k.confirmed) < l.FailAfter
}

// othersReach reports whether some reachable site says that it has at least this access to the peer.
func (l *Layer) othersReach(k *link, least access) bool {
	return slices.ContainsFunc(l.active, func(other *link) bool {
		return other.reachable && other.report.access[k.peer] >= least
	})
}

// list replaces one of the lists of Reach, if it has changed.
func (l *Layer) list(sites *[]ids.SiteID, belongs func(*link) bool) {
	var room [ids.MaxSites]ids.SiteID
	found := room[:0]
	for _, k := range l.active {
		if belongs(k) {
			found = append(found, k.peer)
		}
	}
	if !slices.Equal(found, *sites) {
		*sites, l.changed = append([]ids.SiteID(nil), found...), true
	}
}
