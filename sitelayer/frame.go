package sitelayer

import (
	"math"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/wire"
)

// A frame is a kind and then, with numbers as varints:
//
//	segment  header seq lane more payload…
//	hello    header cluster view faulty stuck probed knows version report…
//	         (with version 0, a byte of hints may take the report's place)
//	probe    to doubt padding…
//	dead     to cluster view
//	relay    origin hops frame…
//
// A header is: to serial echo ack ask. The last field of a frame runs to its end.
type kind byte

const (
	kindSegment kind = iota + 1
	kindHello
	kindProbe
	kindDead
	kindRelay
)

// maxHead bounds a frame without its last field, and without the envelope that tells relays where it goes.
const maxHead = 128

type header struct {
	to     ids.Incarnation
	serial serial // of this frame
	echo   serial // the highest that has come from the receiver
	ack    seq    // every segment of the receiver's up to here has come
	ask    bool   // answer at once
}

func appendHeader(b []byte, k kind, h header) []byte {
	b = wire.AppendUint(append(b, byte(k)), h.to)
	b = wire.AppendUint(wire.AppendUint(b, h.serial), h.echo)
	return wire.AppendBool(wire.AppendUint(b, h.ack), h.ask)
}

// readHeader follows the kind.
func readHeader(r *wire.Reader) header {
	return header{
		to: ids.Incarnation(r.Uint()), serial: serial(r.Uint()), echo: serial(r.Uint()), ack: seq(r.Uint()), ask: r.Bool(),
	}
}

type segment struct {
	seq     seq
	lane    Lane
	more    bool
	payload []byte
}

// appendSegment leaves the payload to the caller.
func appendSegment(b []byte, h header, s segment) []byte {
	b = wire.AppendUint(appendHeader(b, kindSegment, h), s.seq)
	return wire.AppendBool(wire.AppendUint(b, s.lane), s.more)
}

func readSegment(r *wire.Reader) segment {
	number, lane := seq(r.Uint()), r.Uint()
	if lane > math.MaxUint32 {
		r.Fail("no such lane")
	}
	return segment{seq: number, lane: Lane(lane), more: r.Bool(), payload: r.Take(r.Len())}
}

// standing is the latest site view that a site has installed. It is zero before the first.
type standing struct {
	cluster Cluster
	view    ids.ViewID
}

func appendStanding(b []byte, s standing) []byte {
	return wire.AppendUint(wire.AppendUint(b, s.cluster), s.view)
}

func readStanding(r *wire.Reader) standing {
	return standing{cluster: Cluster(r.Uint()), view: ids.ViewID(r.Uint())}
}

// complaint is what one end has itself seen to be wrong with a link. It leaves out what it only heard from the other
// end, or each would go on repeating the other's complaint after the fault was gone.
type complaint struct {
	faulty bool // the direct path does not work
	stuck  bool // no path has got a segment acknowledged for FailAfter
}

// hints are what one end of a link tells the other about the load on it. Any may be lost.
type hints uint8

const (
	hintCrawling hints = 1 << iota // a frame of the receiver's is arriving, slowly (crawl.go)
	hintDipping                    // the sender is about to time the empty path (window.go)
)

type hello struct {
	standing
	complaint
	probed  doubt         // the receiver's latest probe to have arrived
	knows   reportVersion // of the receiver's report
	version reportVersion // of the report that follows, or zero
	report  []byte
	hints   hints // only without a report
}

// appendHello leaves the report to the caller.
func appendHello(b []byte, h header, m hello) []byte {
	b = appendStanding(appendHeader(b, kindHello, h), m.standing)
	b = wire.AppendBool(wire.AppendBool(b, m.faulty), m.stuck)
	b = wire.AppendUint(wire.AppendUint(wire.AppendUint(b, m.probed), m.knows), m.version)
	if m.hints != 0 {
		b = append(b, byte(m.hints))
	}
	return b
}

func readHello(r *wire.Reader) hello {
	m := hello{
		standing:  readStanding(r),
		complaint: complaint{faulty: r.Bool(), stuck: r.Bool()},
		probed:    doubt(r.Uint()),
		knows:     reportVersion(r.Uint()),
		version:   reportVersion(r.Uint()),
		report:    r.Take(r.Len()),
	}
	if m.version == 0 && len(m.report) > 0 {
		m.hints, m.report = hints(m.report[0]), nil
	}
	return m
}

func appendProbe(b []byte, to ids.Incarnation, d doubt) []byte {
	return wire.AppendUint(wire.AppendUint(append(b, byte(kindProbe)), to), d)
}

func appendDead(b []byte, to ids.Incarnation, s standing) []byte {
	return appendStanding(wire.AppendUint(append(b, byte(kindDead)), to), s)
}

// appendEnvelope starts a relayed frame. Hops are the sites that come after its receiver, so the destination gets none.
func appendEnvelope(b []byte, origin ids.SiteID, hops []ids.SiteID) []byte {
	return wire.AppendList(wire.AppendSite(append(b, byte(kindRelay)), origin), hops, wire.AppendSite)
}

func readEnvelope(r *wire.Reader) (origin ids.SiteID, hops []ids.SiteID) {
	origin = r.Site()
	for n := r.Int(ids.MaxSites); n > 0 && r.Err() == nil; n-- {
		hops = append(hops, r.Site())
	}
	return origin, hops
}

// begin returns a buffer that holds the envelope, if any, and has room for the head of a frame.
func (l *Layer) begin(envelope []byte) []byte {
	if need := len(envelope) + maxHead; len(l.slab) < need {
		l.slab = make([]byte, max(need, 4<<10))
	}
	return append(l.slab[:0], envelope...)
}

// emit queues a frame whose head came from begin.
func (l *Layer) emit(to ids.SiteID, head []byte, rest ...[]byte) {
	l.slab = l.slab[min(len(head), len(l.slab)):]
	size := len(head)
	for _, part := range rest {
		size += len(part)
	}
	invariant.Check(size <= MaxFrame, "a frame is larger than any site accepts")
	parts := append(make([][]byte, 0, 1+len(rest)), head[:len(head):len(head)])
	l.effects.Frames = append(l.effects.Frames, Frame{To: to, Parts: append(parts, rest...)})
}
