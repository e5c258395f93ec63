package sitelayer

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// Some networks pass small packets and drop large ones, as when an MTU is set wrongly. Hellos then arrive, so the peer
// looks alive, while messages to it are never acknowledged. A link on which that has lasted for FailAfter is stuck.
//
// Say that a's messages do not reach b. First a tries each relay in turn (doubtRoute). If none helps, the fault is next
// to a or next to b, and that site must leave the view, or the broadcasts between them would wait for ever. But a site
// is down only when nobody reaches it, and the other sites may have nothing large to send, so they find both healthy.
//
// So the sites make large traffic, out of fillers: segments of padding that must be acknowledged. a sends one to every
// site, which tests its own end. Its report asks every site to send one to b, which tests the other (diagnose). All the
// links of the faulty site then get stuck, nobody reaches it, and it is down like any other.

// headroom is added to a probe or filler, so that it is no smaller than the lost frame with its header and the list of
// its relays.
const headroom = 1 << 10

// testSize is how large a probe or filler must be to meet the fate of a link's unacknowledged segments. It counts them
// all together, since TCP may have packed several small ones into one large packet.
func (l *Layer) testSize(k *link) int { return min(k.out.inFlight, l.SegmentSize) + headroom }

// doubtRoute gives up a link's route once it has got no segment acknowledged for half of FailAfter. The next assess
// then picks another, if there is one.
func (l *Layer) doubtRoute(k *link) {
	if !k.routed && k.out.flight.len == 0 {
		k.doubted = 0 // no relay is left and no segment is waiting, so give the direct path another chance
	}
	if min(l.waited(k), l.since(k.tried)) < l.FailAfter/2 {
		return
	}
	k.tried = l.clock.now
	if k.via != nil {
		l.Marks.Hit(marks.SiteRelaySpurned)
		k.spurned = true
	} else {
		l.doubtDirect(k)
	}
}

// doubtDirect avoids the direct path until a large probe has passed over it.
func (l *Layer) doubtDirect(k *link) {
	if k.doubted == 0 {
		l.Marks.Hit(marks.SiteUnacknowledged)
		k.doubted = l.testSize(k)
		k.doubts++
	}
}

// diagnose sends the fillers that this site's stuck links call for, and those that other sites' reports ask for.
func (l *Layer) diagnose() {
	for _, k := range l.active {
		if size := l.missingSize(k); size != k.missing {
			k.missing, l.stale = size, true
		}
		if k.missing > 0 {
			l.testOwnEnd(k)
		}
		if !k.reachable {
			continue
		}
		for _, e := range k.report.missing {
			if suspect := l.links[e.site]; suspect != nil {
				l.fill(suspect, e.missing)
			}
		}
	}
}

// testOwnEnd sends a filler on every link, to find out whether link k is stuck because of this site.
//
// If what is stuck on k is itself a filler, this site was only helping another to test k's peer. It then tests just
// the relays on the way there. Otherwise one faulty site would set every site testing every other.
func (l *Layer) testOwnEnd(k *link) {
	invariant.Check(k.out.flight.len > 0, "a link is stuck with nothing in flight")
	if k.out.flight.at(0).lane == filler && k.out.acked > 0 { // the first filler is the introduction, not a test
		for relay := k.via; relay != nil; relay = relay.via {
			l.fill(relay, k.missing)
		}
		return
	}
	for _, other := range l.active {
		l.fill(other, k.missing)
	}
}

// missingSize is the size of the fillers that a link calls for. It is zero unless the link is stuck and its peer seems
// alive: a peer that answers nobody is simply down. After an outage hellos get through a moment before the segments
// do, so both must have been true for a quarter of FailAfter.
func (l *Layer) missingSize(k *link) int {
	if !k.ours.stuck || !l.answers(k) && !l.othersReach(k, directAccess) {
		k.puzzling = 0
		return 0
	}
	if k.puzzling == 0 {
		k.puzzling = l.clock.now
	}
	if l.since(k.puzzling) < l.FailAfter/4 {
		return 0
	}
	return max(k.missing, l.testSize(k))
}

// fill sends a filler, unless the link is known to be failing, already waits for an acknowledgement that is late, or
// was tested lately.
func (l *Layer) fill(k *link, size int) {
	if !k.reachable || k.slow || !k.nextHop().connected || k.filled != 0 && l.since(k.filled) < 2*l.FailAfter {
		return
	}
	l.Marks.Hit(marks.SiteFillerSent)
	k.filled = l.clock.now
	l.launch(k, outgoing{message: message{[][]byte{zeros[:size]}, size}, lane: filler}, l.allowance(k).window)
}
