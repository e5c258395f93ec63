package bcast

import (
	"iter"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// Lane is one of the FIFO streams to a site. Packets on different lanes may pass each other.
type Lane uint32

// The first level has only Data and Bulk.
const (
	Data Lane = iota // messages, and all that orders them
	Bulk             // every large body, at the first level

	laneRounds // a round must not wait behind messages that it does not concern
	laneAcks   // nor a commit behind bodies

	firstOwnLane      // from here on, each belongs to one history, or to the large bodies of one party
	ownLanes     Lane = 1 << 20
)

// newLane may return one that is still in use, which costs the two users only their independence.
func (l *Layer) newLane() Lane {
	l.lastLane = (l.lastLane + 1) % ownLanes
	return firstOwnLane + l.lastLane
}

// packetKind is a packet's first byte. The site view and step in which it was sent come next, and above the first
// level whether the step before was given up.
type packetKind uint8

const (
	packetRecords    packetKind = iota + 1 // any number of records
	packetBody                             // the payload of a detached message
	packetCongestion                       // holds for the whole site view, whatever its step

	// Above the first level.
	packetRound   // the records that end a round or a failure flush, which hold only in their own step
	packetHistory // a group and a term, and then sequenced casts and their numbers
)

const (
	maxPacket  = port.LargePayload // a packet ends near this size; at the first level a larger payload is detached
	maxInline  = 8 << 10           // above that level, one larger than this is
	copyBelow  = 1 << 10           // a smaller payload is copied, which is cheaper than a part of its own
	bufferSize = 8 << 10
	maxTails   = 64 // kept for reuse
)

// peer is another site of the view. At the first level its three drafts are one.
type peer struct {
	id                 ids.SiteID
	rank               rank
	data, rounds, acks *draft
	blameFrom          ticks // it is not accused of lagging before this
}

// draft is the packet that is being filled for one lane to one site.
type draft struct {
	to       ids.SiteID
	lane     Lane
	kind     packetKind
	preamble []byte // follows the header

	parts  [][]byte
	size   int    // of parts
	tail   []byte // follows parts; its spare capacity serves later packets
	listed bool   // in Layer.unsealed
}

// connect prepares to address packets to the sites of a new view. Those of the last view are of no more use.
func (l *Layer) connect(v ids.SiteView, level ids.Level) {
	clear(l.unsealed)
	clear(l.effects.Packets)
	l.unsealed, l.effects.Packets = l.unsealed[:0], l.effects.Packets[:0]
	l.view, l.level = v, level
	l.peers, l.ranks = make([]*peer, len(v.Sites)), make(map[ids.SiteID]rank, len(v.Sites))
	for r, id := range v.Sites {
		data := &draft{to: id, lane: Data, kind: packetRecords}
		p := &peer{id: id, rank: rank(r), data: data, rounds: data, acks: data}
		if level > ids.FirstLevel {
			p.rounds = &draft{to: id, lane: laneRounds, kind: packetRound}
			p.acks = &draft{to: id, lane: laneAcks, kind: packetRecords}
		}
		l.peers[r], l.ranks[id] = p, rank(r)
	}
	l.self = l.ranks[l.id]
}

func (l *Layer) everyone() siteSet { return firstSites(len(l.peers)) }

func (l *Layer) others() iter.Seq[*peer] {
	return func(yield func(*peer) bool) {
		for _, p := range l.peers {
			if p.rank != l.self && !yield(p) {
				return
			}
		}
	}
}

func (l *Layer) appendHeader(b []byte, kind packetKind) []byte {
	b = wire.AppendUint(wire.AppendUint(append(b, byte(kind)), l.view.ID), l.step)
	if l.level > ids.FirstLevel {
		b = wire.AppendBool(b, l.givenUp > 0)
	}
	return b
}

// begin starts a record of about the given size, and returns the tail to append the rest to.
func (l *Layer) begin(d *draft, kind recordKind, size int) []byte {
	if d.size+len(d.tail)+size > maxPacket {
		l.seal(d)
	}
	if !d.listed {
		d.listed, l.unsealed = true, append(l.unsealed, d)
		if last := len(l.tails) - 1; last >= 0 {
			d.tail, l.tails[last], l.tails = l.tails[last], nil, l.tails[:last]
		}
	}
	if d.size+len(d.tail) == 0 {
		if cap(d.tail) < bufferSize/16 {
			d.tail = make([]byte, 0, bufferSize)
		}
		d.tail = append(l.appendHeader(d.tail, d.kind), d.preamble...)
	}
	return append(d.tail, byte(kind))
}

func (d *draft) appendPayload(payload []byte) {
	d.tail = wire.AppendUint(d.tail, len(payload))
	if len(payload) < copyBelow {
		d.tail = append(d.tail, payload...)
		return
	}
	d.cutTail()
	d.parts = append(d.parts, payload)
	d.size += len(payload)
}

func (d *draft) cutTail() {
	if n := len(d.tail); n > 0 {
		d.parts = append(slices.Grow(d.parts, 2), d.tail[:n:n]) // a payload may follow
		d.size += n
		d.tail = d.tail[n:]
	}
}

// seal hands over the packet that was being filled.
func (l *Layer) seal(d *draft) {
	if d.cutTail(); d.size > 0 {
		l.emit(d.to, d.lane, d.parts)
		d.parts, d.size = nil, 0
	}
}

// sealAll also takes back the drafts' buffers, so that an idle lane has none.
func (l *Layer) sealAll() {
	for _, d := range l.unsealed {
		l.seal(d)
		if len(l.tails) < maxTails {
			l.tails = append(l.tails, d.tail)
		}
		d.tail, d.listed = nil, false
	}
	clear(l.unsealed)
	l.unsealed = l.unsealed[:0]
}

// putBody sends a detached payload. Each party has a lane for its own, so that nobody else's waits for them.
func (l *Layer) putBody(p *peer, n bodyNumber, payload []byte, of *party) {
	lane, header := Bulk, l.appendHeader(make([]byte, 0, 16), packetBody)
	if l.level > ids.FirstLevel {
		if of.lane == 0 {
			of.lane = l.newLane()
		}
		lane, header = of.lane, wire.AppendUint(header, n)
	}
	l.emit(p.id, lane, [][]byte{header, payload})
}

// putCongestion sends a packet of its own, ahead of the one being filled. That one may acknowledge the very message
// that caused the congestion, and its sender would get the credit back before it heard.
func (l *Layer) putCongestion(about *process) {
	b := wire.AppendProcess(l.appendHeader(nil, packetCongestion), about.id)
	if l.level == ids.FirstLevel {
		b = wire.AppendBool(b, about.load != light)
	} else {
		b = wire.AppendUint(append(b, byte(about.load)), uint64(about.backlog))
	}
	for p := range l.others() {
		l.emit(p.id, Data, [][]byte{b})
	}
}
