package sitelayer

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// zeros pads probes and fillers.
var zeros [maxSegment + headroom]byte

// transmit sends all that is due on a link. Without a connection to the next hop, it all waits.
func (l *Layer) transmit(k *link) {
	if k.parked {
		return
	}
	if k.owesProbe {
		k.owesProbe = false
		l.sendProbe(k)
	}
	if !k.nextHop().connected {
		return
	}
	if k.owesHello {
		l.sendHello(k)
	}
	if k.owesHints != 0 {
		l.sendHints(k)
	}
	if k.out.lost {
		l.resend(k)
	}
	if k.out.waiting() {
		l.fillWindow(k)
	}
	if k.owesAck || k.asks {
		l.sendHello(k)
	}
}

// fillWindow sends as many new segments as there is room for.
func (l *Layer) fillWindow(k *link) {
	a := l.allowance(k)
	for k.out.waiting() {
		s, ok := k.out.next(a)
		if !ok {
			l.Marks.Hit(marks.SiteWindowFull)
			k.asks = k.asks || k.out.wantsAnswer(a.window) // the window may have shrunk
			return
		}
		if s.more {
			l.Marks.Hit(marks.SiteFragmented)
		}
		if k.gauge.dips && !s.overdraws {
			l.launch(k, s, 0) // it is timed with little ahead of it, which was the point of the dip
			k.gauge.dips = false
			a = l.allowance(k)
			continue
		}
		l.launch(k, s, a.window)
	}
}

// launch sends a new segment. It demands an acknowledgement early enough that the window need not run dry.
func (l *Layer) launch(k *link, s outgoing, window int) {
	if k.out.last() == 0 && l.Levels.Speaks > ids.FirstLevel {
		l.introduce(k)
	}
	k.out.launch(s, l.clock.now)
	i, ask := k.out.flight.len-1, k.out.wantsAnswer(window)
	k.out.flight.at(i).trip.asked = ask
	l.sendSegment(k, i, ask)
}

// resend repeats the segments that the peer should have had before the latest frame that it has seen.
func (l *Layer) resend(k *link) {
	k.out.lost = false
	for i := range k.out.flight.len {
		if k.out.flight.at(i).serial < k.echoed {
			l.Marks.Hit(marks.SiteResent)
			l.sendSegment(k, i, i == 0)
		}
	}
}

// sendSegment sends the i-th segment in flight.
func (l *Layer) sendSegment(k *link, i int, ask bool) {
	invariant.Check(i < k.out.flight.len && !k.parked, "a segment is sent that is not in flight on an active link")
	s := k.out.flight.at(i)
	h := l.stamp(k, ask)
	s.serial = h.serial
	head := appendSegment(l.begin(k.envelope), h, segment{seq: k.out.acked + seq(i) + 1, lane: s.lane, more: s.more})
	l.emit(k.nextHop().peer, head, s.parts...)
}

// sendHello also serves as the bare acknowledgement. It carries our report only until the peer has that.
func (l *Layer) sendHello(k *link) {
	h := l.bareHello(k)
	var body [][]byte
	if k.knows != l.report.version {
		h.version, body = l.report.version, [][]byte{l.report.encoded}
	}
	l.emit(k.nextHop().peer, appendHello(l.begin(k.envelope), l.stamp(k, k.asks), h), body...)
	k.owesHello, k.asks, k.greeted = false, false, l.clock.now
}

func (l *Layer) bareHello(k *link) hello {
	return hello{standing: l.standing, complaint: k.ours, probed: k.probed, knows: k.report.version}
}

// hint does nothing on a link with a site of level 1.
func (l *Layer) hint(k *link, h hints) {
	if min(l.Levels.Speaks, k.levels.Speaks) > ids.FirstLevel {
		k.owesHints |= h
		l.schedule(k)
	}
}

// sendHints sends a hello besides the usual ones, which may have a report to carry.
func (l *Layer) sendHints(k *link) {
	h := l.bareHello(k)
	h.hints, k.owesHints = k.owesHints, 0
	l.emit(k.nextHop().peer, appendHello(l.begin(k.envelope), l.stamp(k, false), h))
}

// sendProbe tries a direct path that is not in use or is in doubt. A probe has no serial number: if it had one and
// overtook the relayed frames, its echo would make them look lost.
func (l *Layer) sendProbe(k *link) {
	switch {
	case !k.connected:
	case l.wantsLargeProbe(k):
		k.tested = l.clock.now
		l.emit(k.peer, appendProbe(l.begin(nil), k.peer.Incarnation, k.doubts), zeros[:k.doubted])
	case k.via != nil:
		l.emit(k.peer, appendProbe(l.begin(nil), k.peer.Incarnation, 0))
	}
}

// wantsLargeProbe waits a tick on a new connection, which the probe might silence before any hello had passed. It also
// gives the last one time, since the path may be merely thin, and probes would then pile up on it.
func (l *Layer) wantsLargeProbe(k *link) bool {
	return k.doubted > 0 && k.fault != silent && l.since(k.dialled) >= TickEvery(l.FailAfter) &&
		(k.tested == 0 || l.since(max(k.tested, k.crawled)) >= l.FailAfter/2)
}

// stamp makes the header of the link's next frame, which also acknowledges all that has come.
func (l *Layer) stamp(k *link, ask bool) header {
	k.sent++
	k.owesAck = false
	if ask {
		k.out.unasked = 0
		if l.wantsSample(k) {
			k.watch.timing, k.watch.changed, k.watch.load = k.sent, l.clock.now, k.out.inFlight
		}
	}
	return header{to: k.peer.Incarnation, serial: k.sent, echo: k.seen, ack: k.in.received, ask: ask}
}

// ask sends a hello that demands an answer.
func (l *Layer) ask(k *link) {
	k.asks = true
	l.greet(k)
}

func (l *Layer) greet(k *link) {
	k.owesHello = true
	l.schedule(k)
}
