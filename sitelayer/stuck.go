package sitelayer

import "github.com/isis-go/toolkit/internal/marks"

// A link is stuck when hellos pass but segments do not, as when large packets vanish. The sender first tries other
// routes. If none works, one of the two ends is at fault and must go, yet the other sites, which may have nothing large
// to send, find both healthy. So everybody tests: the sender sends a filler to all, and all send one to the receiver.
// The links of the faulty site then all get stuck, and it is down by the usual rule.

// headroom makes a test larger than the frame that it stands for, with any envelope that is likely.
const headroom = 1 << 10

// testSize is the size of a frame that tests for what went missing on a link. It counts all that is in flight, since a
// carrier may pack small frames into a large packet.
func (l *Layer) testSize(k *link) int { return min(k.out.inFlight, l.SegmentSize) + headroom }

// doubtRoute gives up on a route that has got nothing acknowledged.
func (l *Layer) doubtRoute(k *link) {
	if !k.routed && k.out.flight.len == 0 {
		k.doubted = 0 // with no relay left and nothing stuck, a doubtful path is better than none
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

func (l *Layer) doubtDirect(k *link) {
	if k.doubted == 0 {
		l.Marks.Hit(marks.SiteUnacknowledged)
		k.doubted = l.testSize(k)
		k.doubts++
	}
}

// diagnose starts the tests that our stuck links call for, and those that the peers ask for.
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

// testOwnEnd tests all our links for the sake of a stuck one. If only a filler is stuck, it tests just the relays on
// the way, or every site would come to test every other.
func (l *Layer) testOwnEnd(k *link) {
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

// missingSize is the size to test with, or zero if the link's state needs no explaining. A link that is healing is
// stuck for a moment too, hence the wait.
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

func (l *Layer) fill(k *link, size int) {
	if !k.reachable || k.slow || !k.nextHop().connected || k.filled != 0 && l.since(k.filled) < 2*l.FailAfter {
		return
	}
	l.Marks.Hit(marks.SiteFillerSent)
	k.filled = l.clock.now
	k.out.queued += size + overhead
	l.launch(k, outgoing{parts: [][]byte{zeros[:size]}, size: size, lane: filler})
}
