package sitelayer

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/wire"
)

// Receive takes a frame from the connection to a site, and keeps slices of it. It returns the messages that the frame
// completes, in a slice that is valid until the next Receive or Drain. An error means that something malformed or
// senseless was dropped; any messages are still good.
func (l *Layer) Receive(now ids.Time, peer ids.SiteID, frame []byte) ([]Message, error) {
	l.advance(now)
	clear(l.delivered)
	l.delivered = l.delivered[:0]
	if err := l.receive(peer, frame); err != nil {
		return l.delivered, fmt.Errorf("frame from site %v: %w", peer, err)
	}
	return l.delivered, nil
}

func (l *Layer) receive(peer ids.SiteID, frame []byte) error {
	if len(frame) > MaxFrame {
		return fmt.Errorf("%d bytes is over the limit of %d", len(frame), MaxFrame)
	}
	r := wire.NewReader(frame)
	what := kind(r.Byte())
	if what == kindDead {
		return l.receiveDead(peer, r)
	}
	k := l.links[peer]
	if k == nil || k.parked {
		if l.dead.has(peer) {
			l.tellDead(peer)
			return nil
		}
		if k = l.hearOf(peer); k == nil {
			return errors.New("no link to it can be opened")
		}
	}
	switch what {
	case kindProbe:
		return l.receiveProbe(k, r)
	case kindRelay:
		return l.receiveRelayed(k, r)
	}
	return l.receiveNumbered(k, what, r, true)
}

// hear notes that the direct path has brought a frame.
func (l *Layer) hear(k *link) {
	k.heard, k.spoke = l.clock.now, l.clock.now
	if k.fault == silent {
		l.stale = true
	}
}

// forUs reports whether a frame is addressed to this incarnation, and not to an earlier one at its address.
func (l *Layer) forUs(to ids.Incarnation) bool {
	if to != l.Self.Incarnation {
		l.Marks.Hit(marks.SiteWrongIncarnation)
	}
	return to == l.Self.Incarnation
}

func (l *Layer) receiveProbe(k *link, r *wire.Reader) error {
	to, d := ids.Incarnation(r.Uint()), doubt(r.Uint())
	if r.Err() != nil || !l.forUs(to) {
		return r.Err()
	}
	l.hear(k)
	if d > k.probed {
		k.probed = d
		l.greet(k)
	}
	return nil
}

// receiveRelayed passes a frame on, or takes it if this is its destination. A relay keeps no state and promises
// nothing: the two ends make up for what it loses.
func (l *Layer) receiveRelayed(from *link, r *wire.Reader) error {
	origin, hops := readEnvelope(r)
	if r.Err() != nil {
		return r.Err()
	}
	l.hear(from)
	if len(hops) > 0 {
		if next := l.links[hops[0]]; next != nil && next.connected {
			l.Marks.Hit(marks.SiteForwarded)
			l.emit(next.peer, appendEnvelope(l.begin(nil), origin, hops[1:]), r.Take(r.Len()))
		}
		return nil
	}
	if k := l.hearOf(origin); k != nil {
		return l.receiveNumbered(k, kind(r.Byte()), r, false)
	}
	return nil
}

// receiveNumbered takes a segment or a hello.
func (l *Layer) receiveNumbered(k *link, what kind, r *wire.Reader, direct bool) error {
	var s segment
	var m hello
	h := readHeader(r)
	switch what {
	case kindSegment:
		s = readSegment(r)
	case kindHello:
		m = readHello(r)
	default:
		r.Fail("unknown kind of frame")
	}
	if r.Err() != nil || !l.forUs(h.to) {
		return r.Err()
	}
	if !k.member && l.standing.outlived(m.standing) { // it was in an earlier view and is not in ours, so it is dead
		l.Marks.Hit(marks.SiteZombieExposed)
		l.dismiss(k, l.standing)
		return nil
	}
	if h.echo > k.sent || h.ack > k.out.last() {
		return errors.New("it acknowledges what was never sent")
	}
	if direct {
		l.hear(k)
	}
	l.takeHeader(k, h)

	var err error
	if what == kindSegment {
		err = l.accept(k, s)
	} else if h.serial > k.seenHello {
		k.seenHello = h.serial
		err = l.takeHello(k, m)
	}
	if k.owesAck || k.out.lost || k.out.waiting() {
		l.schedule(k)
	}
	return err
}

// takeHeader acts on the echo and the acknowledgement that every segment and hello brings.
func (l *Layer) takeHeader(k *link, h header) {
	invariant.Check(h.echo <= k.sent, "the echo of a frame that was never sent is believed")
	k.seen, k.spoke = max(k.seen, h.serial), l.clock.now
	l.takeEcho(k, h.echo)
	k.owesAck = k.owesAck || h.ask
	if h.ack > k.out.acked {
		before := k.out.inFlight
		k.gauge.landed(k.out.acknowledge(h.ack, l.clock.now), l.clock.now)
		k.gauge.meter.out.count(before-k.out.inFlight, l.clock.now)
		if k.slow {
			l.stale = true
		}
		if k.doubted > 0 && k.via == nil {
			k.doubted, l.stale = 0, true
		}
	}
	if h.echo > k.echoed {
		k.echoed, k.confirmed, k.answered, k.excused = h.echo, l.clock.now, true, false
		if !k.reachable {
			l.stale = true
		}
	}
	// The peer has seen a later frame than the one that carried our oldest segment, and still lacks that segment.
	k.out.lost = k.out.flight.len > 0 && k.out.flight.at(0).serial < k.echoed
}

func (l *Layer) takeHello(k *link, m hello) error {
	k.knows = m.knows
	if m.hints&hintCrawling != 0 {
		l.crawls(k)
	}
	if m.hints&hintDipping != 0 && k.out.backlog.len > 0 {
		l.Marks.Hit(marks.SiteYielded)
		k.gauge.yield(l.clock.now)
	}
	if k.theirs != m.complaint {
		k.theirs, l.stale = m.complaint, true
	}
	if k.doubted > 0 && m.probed == k.doubts {
		l.Marks.Hit(marks.SiteProbePassed)
		k.doubted, l.stale = 0, true
	}
	if m.version == 0 || m.version == k.report.version {
		return nil
	}
	if m.version < k.report.version {
		return errors.New("a later hello brings an earlier report")
	}
	entries, err := readReport(m.report)
	if err == nil {
		l.takeReport(k, m.version, entries)
	}
	return err
}
