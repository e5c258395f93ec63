package sitelayer

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

const (
	// maxLinks bounds the active links that other sites' reports and frames can open. The caller bounds its connections.
	maxLinks = 4 * ids.MaxSites
	// A stranger is a site outside the site view, such as one that asks to join. The link to one that has gone away is
	// parked: kept, but not worked on. These bound the parked links, and what may wait to be sent on each.
	maxParked      = 256
	maxParkedBytes = 64 << 10
	// parkAfter is how many times FailAfter a stranger must have been gone before its link is parked.
	parkAfter = 5
)

// serial numbers the segment and hello frames of one direction of a link, from 1. A retransmission takes a new one.
type serial uint64

// link is all that this site knows of one other incarnation.
type link struct {
	peer   ids.SiteID
	member bool // of the latest site view
	parked bool // out of Layer.active: a stranger that went away, or one of the dead
	due    bool // in Layer.due

	levels ids.Levels // of the peer; zero until its first segment

	out outbox
	in  inbox

	gauge gauge
	watch stopwatch
	spoke moment // when a frame last came from the peer, by any path

	sent      serial // our latest frame
	echoed    serial // the latest of ours that the peer has seen; never above sent
	seen      serial // the latest of the peer's
	seenHello serial // the latest of the peer's hellos; an older one that comes late is out of date, and ignored
	confirmed moment // when echoed last rose, which proves a path in both directions; at first, when the wait began
	excused   bool   // a pause of this site has put confirmed forward since then

	owesAck, owesHello, owesProbe bool
	asks                          bool   // the next hello demands an answer
	greeted                       moment // when the last hello was sent
	owesHints                     hints

	directPath
	route
	verdict

	// What the peer said in its latest hello.
	theirs complaint
	report report
	knows  reportVersion // the version of our report that it has
}

// directPath is the state of the connection, as opposed to the link.
type directPath struct {
	connected bool
	dialled   moment // when the connection was made, broke or was given up
	heard     moment // when it last brought a frame, or part of a slow one
	crawled   moment // when a slow frame was last known to be moving on it, in either direction

	refused      bool // a dial was refused since the last connection
	firstRefused moment
	gone         bool // the refusals have lasted for RefusedAfter

	// A connection that passes hellos may still lose large frames. One that got no segment acknowledged is in doubt,
	// and is avoided until it has carried a probe as large as what went missing.
	doubted int    // the size of that probe, or zero if there is no doubt
	doubts  doubt  // the number of our latest doubt, so that the answer to an old probe cannot clear a new one
	probed  doubt  // the number of the latest probe that has come from the peer
	tested  moment // when the latest large probe was sent on this connection, or zero
}

// doubt numbers the times that a site has doubted one direct path.
type doubt uint64

// meet returns the active link to a site, opening or waking it if need be.
func (l *Layer) meet(peer ids.SiteID) *link {
	invariant.Check(peer != l.Self && !l.dead.has(peer), "a link is opened to this site itself, or to a dead one")
	k := l.links[peer]
	switch {
	case k == nil:
		k = &link{peer: peer}
		l.links[peer] = k
	case k.parked:
		l.Marks.Hit(marks.SiteStrangerReturned)
		l.parked = without(l.parked, k)
		k.parked = false
	default:
		return k
	}
	now := l.clock.now
	k.heard, k.dialled, k.tried, k.out.progressed = now, now, now, now
	k.spoke = now
	k.await(now)
	at, twice := slices.BinarySearchFunc(l.active, peer, byPeer)
	invariant.Check(!twice, "a site has two active links")
	l.active = slices.Insert(l.active, at, k)
	l.stale = true
	return k
}

// hearOf is meet, for a site known only from a frame or a report. It returns nil if there is to be no link.
func (l *Layer) hearOf(peer ids.SiteID) *link {
	if k := l.links[peer]; k != nil && !k.parked {
		return k
	}
	if peer == l.Self || l.dead.has(peer) || len(l.active) >= maxLinks {
		return nil
	}
	return l.meet(peer)
}

// await gives a site that is not answering FailAfter to do so, during which it is neither reachable nor down.
func (k *link) await(now moment) { k.confirmed, k.answered = now, false }

// parkStrangers stops spending time on sites that are outside the view and have gone away. Their links are kept for a
// while longer, because a peer that was only cut off will come back expecting the sequence numbers to carry on.
func (l *Layer) parkStrangers() {
	for i := len(l.active) - 1; i >= 0; i-- {
		k := l.active[i]
		if k.member || k.connected || !k.down || l.since(k.confirmed) < parkAfter*l.FailAfter {
			continue
		}
		l.Marks.Hit(marks.SiteStrangerParked)
		l.active = slices.Delete(l.active, i, i+1)
		l.parked = append(l.parked, k)
		k.parked, k.report, k.route, k.verdict = true, report{}, route{}, verdict{}
		l.stale = true
	}
	for len(l.parked) > maxParked {
		l.bury(l.parked[0], standing{})
	}
}

func without(links []*link, k *link) []*link {
	return slices.DeleteFunc(links, func(other *link) bool { return other == k })
}
