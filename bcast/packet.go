package bcast

import (
	"iter"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// packetKind is a packet's first byte. The site view and step in which it was sent come next.
type packetKind uint8

const (
	packetRecords    packetKind = iota + 1 // any number of records
	packetBody                             // the payload of a detached message
	packetCongestion                       // holds for the whole site view, whatever its step
)

const (
	maxPacket  = port.LargePayload // a packet ends near this size, and a larger payload takes the bulk lane
	copyBelow  = 1 << 10           // a smaller payload is copied, which is cheaper than a part of its own
	bufferSize = 8 << 10
)

// peer is another site of the view, and the packet that is being filled for it.
type peer struct {
	id     ids.SiteID
	parts  [][]byte
	size   int    // of parts
	tail   []byte // follows parts; its spare capacity serves later packets
	listed bool   // in Layer.unsealed
}

// connect prepares to address packets to the sites of a new view.
func (l *Layer) connect(v ids.SiteView) {
	l.unsealed = l.unsealed[:0] // what they hold belongs to the last view
	l.view, l.peers, l.ranks = v, make([]*peer, len(v.Sites)), make(map[ids.SiteID]rank, len(v.Sites))
	for r, id := range v.Sites {
		l.peers[r], l.ranks[id] = &peer{id: id}, rank(r)
	}
	l.self = l.ranks[l.id]
}

func (l *Layer) others() iter.Seq[*peer] {
	return func(yield func(*peer) bool) {
		for r, p := range l.peers {
			if rank(r) != l.self && !yield(p) {
				return
			}
		}
	}
}

func (l *Layer) appendHeader(b []byte, kind packetKind) []byte {
	return wire.AppendUint(wire.AppendUint(append(b, byte(kind)), l.view.ID), l.step)
}

// begin starts a record of about the given size, and returns the tail to append the rest to.
func (l *Layer) begin(p *peer, kind recordKind, size int) []byte {
	if p.size+len(p.tail)+size > maxPacket {
		l.seal(p)
	}
	if p.size+len(p.tail) == 0 {
		if cap(p.tail) < bufferSize/16 {
			p.tail = make([]byte, 0, bufferSize)
		}
		p.tail = l.appendHeader(p.tail, packetRecords)
	}
	if !p.listed {
		p.listed = true
		l.unsealed = append(l.unsealed, p)
	}
	return append(p.tail, byte(kind))
}

func (p *peer) appendPayload(payload []byte) {
	p.tail = wire.AppendUint(p.tail, len(payload))
	if len(payload) < copyBelow {
		p.tail = append(p.tail, payload...)
		return
	}
	p.cutTail()
	p.parts = append(p.parts, payload)
	p.size += len(payload)
}

func (p *peer) cutTail() {
	if n := len(p.tail); n > 0 {
		p.parts = append(slices.Grow(p.parts, 2), p.tail[:n:n]) // a payload may follow
		p.size += n
		p.tail = p.tail[n:]
	}
}

// seal hands over the packet that was being filled for a site.
func (l *Layer) seal(p *peer) {
	if p.cutTail(); p.size > 0 {
		l.effects.Packets = append(l.effects.Packets, Packet{To: p.id, Parts: p.parts})
		p.parts, p.size = nil, 0
	}
}

func (l *Layer) putBody(p *peer, payload []byte) {
	parts := [][]byte{l.appendHeader(nil, packetBody), payload}
	l.effects.Packets = append(l.effects.Packets, Packet{To: p.id, Bulk: true, Parts: parts})
}

// putCongestion sends a packet of its own, ahead of the one being filled. That one may acknowledge the very message
// that caused the congestion, and its sender would get the credit back before it heard.
func (l *Layer) putCongestion(about *process) {
	b := wire.AppendBool(wire.AppendProcess(l.appendHeader(nil, packetCongestion), about.id), about.congested)
	for p := range l.others() {
		l.effects.Packets = append(l.effects.Packets, Packet{To: p.id, Parts: [][]byte{b}})
	}
}
