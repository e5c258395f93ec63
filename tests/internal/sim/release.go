package sim

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// A site of the first level runs today's engine, which understands more than the release did. So what is sent to it is
// read here as well, by the release's grammar. Nothing in this file may follow a change to the layers. View messages
// are left to package views, which refuses those above its site's level.

// The release's kinds of frame.
const (
	frameSegment = iota + 1
	frameHello
	frameProbe
	frameDead
	frameRelay
)

// Its lanes.
const (
	laneControl = iota
	laneData
	laneBulk
	laneFiller
)

// Its kinds of broadcast packet.
const (
	packetRecords = iota + 1
	packetBody
	packetCongestion
)

// transcript follows the segments of one link, as each is first sent.
type transcript struct {
	last    uint64
	partial [laneFiller][]byte
}

// checkUnderstood fails the run if the frame is for a site of the first level, which could not read it.
func (in *incarnation) checkUnderstood(to ids.SiteID, frame []byte) {
	c, r := in.site.c, wire.NewReader(frame)
	kind, origin := r.Byte(), in.id
	if kind == frameRelay {
		origin = r.Site()
		if hops := wire.List(r, (*wire.Reader).Site); len(hops) > 0 {
			to = hops[len(hops)-1]
		}
		kind = r.Byte()
	}
	if peer := c.byID[to]; origin != in.id || peer == nil || peer.levels.Speaks > ids.FirstLevel {
		return
	}
	switch kind {
	case frameSegment:
		if in.transcripts[to] == nil {
			in.transcripts[to] = &transcript{}
		}
		in.transcripts[to].readSegment(r)
	case frameHello:
		skip(r, "uuuubuubbuuu")
	case frameProbe, frameDead:
	default:
		r.Fail("an unknown kind of frame")
	}
	if r.Err() != nil {
		c.failf("Levels: %v sent %v what the release cannot read: %w", in.id, to, r.Err())
	}
}

func (t *transcript) readSegment(r *wire.Reader) {
	skip(r, "uuuub")
	seq, lane, more := r.Uint(), r.Int(laneFiller), r.Bool()
	if r.Err() != nil || seq != t.last+1 {
		return
	}
	if t.last = seq; lane == laneControl || lane == laneFiller {
		return
	}
	if t.partial[lane] = append(t.partial[lane], r.Take(r.Len())...); more {
		return
	}
	packet := wire.NewReader(t.partial[lane])
	if readPacket(packet); packet.Finish() != nil {
		r.Fail("a broadcast packet: " + packet.Finish().Error())
	}
	t.partial[lane] = t.partial[lane][:0]
}

func readPacket(r *wire.Reader) {
	kind := r.Byte()
	switch skip(r, "uu"); kind {
	case packetRecords:
		for r.Len() > 0 && r.Err() == nil {
			skipOneOf(r, releasedRecords)
		}
	case packetBody:
		r.Take(r.Len())
	case packetCongestion:
		skip(r, "pb")
	default:
		r.Fail("an unknown kind of packet")
	}
}

// The fields of each kind of record, and of each kind of GBCAST, in the letters of skip.
var (
	releasedRecords = []string{
		"m", "uus", "uuu", "uuu", "uuuus", "u", "uu", // within a round
		"", "usa", "", "", // at its end
		"m", "uuu", "buu", "sbuuPPPPs", "uuD", // in a failure flush
	}
	releasedActions = []string{"cs", "sbbs", "s", "b"}
)

func skipOneOf(r *wire.Reader, kinds []string) {
	if kind := int(r.Byte()); kind >= 1 && kind <= len(kinds) {
		skip(r, kinds[kind-1])
	} else {
		r.Fail("an unknown kind of record")
	}
}

// skip reads a field for each letter. A capital is a list.
func skip(r *wire.Reader, fields string) {
	list := func(fields string) {
		for n := r.Int(r.Len()); n > 0 && r.Err() == nil; n-- {
			skip(r, fields)
		}
	}
	for _, field := range fields {
		switch field {
		case 'u':
			r.Uint()
		case 'b':
			r.Bool()
		case 's':
			r.Bytes()
		case 'i':
			r.Site()
		case 'p':
			r.Process()
		case 'P':
			list("p")
		case 'D': // the sites of a directory
			list("iR")
		case 'R': // the runs of a site's processes that have exited
			list("uu")
		case 'a':
			skipOneOf(r, releasedActions)
		case 'c': // a cast without its payload
			r.Int(int(port.GBCAST))
			skip(r, "bs")
			list("s")
			list("p")
		case 'm': // a message, whose payload may be detached
			skip(r, "uuuub")
			detached := r.Bool()
			if skip(r, "usc"); !detached {
				r.Bytes()
			}
		default:
			panic("no such field: " + string(field))
		}
	}
}
