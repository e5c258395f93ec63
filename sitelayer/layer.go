package sitelayer

import (
	"cmp"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

const (
	// MaxFrame is the size of the largest frame.
	MaxFrame = 384 << 10
	// MaxMessage is the size of the largest message.
	MaxMessage = 64 << 20
)

// Config is what a Layer is made from.
type Config struct {
	Self      ids.SiteID
	FailAfter time.Duration // the silence after which a site is unreachable

	// RefusedAfter is how far apart two refusals must be, with no connection between them, to show that a site is gone.
	// With zero, one refusal shows it. A site that refuses is also silent, so FailAfter applies in any case.
	RefusedAfter time.Duration

	// SegmentSize and Window lower the payload of a frame and the bytes in flight on a link. Zero is the default.
	SegmentSize, Window int

	Levels ids.Levels // what this site tells each peer of itself

	Marks marks.Counts
}

// Lane is one of a link's ordered streams. No lane waits for a large message on another, and an idle one costs nothing.
type Lane uint32

// The lanes. Control goes first, and the others take turns.
const (
	Control Lane = iota
	Data
	Bulk

	filler // not a lane: a segment that is acknowledged like any other, and delivered to nobody (stuck.go)

	// FirstFree and all above it are the caller's to hand out. A site of level 1 does not understand them.
	FirstFree
)

// Message is what a peer sent. If it fitted one frame, Body is a slice of that frame.
type Message struct {
	From ids.SiteID
	Lane Lane
	Body []byte
}

// Frame is to be sent on the connection to a site, as the concatenation of Parts. Nobody may change the parts' bytes.
type Frame struct {
	To    ids.SiteID
	Parts [][]byte
}

// Effects is what the caller must do with its connections. Its slices are valid until the next Drain.
type Effects struct {
	Frames []Frame
	Redial []ids.SiteID // the connections to these sites are silent: close them and dial again
}

// Layer is the links of one site incarnation.
type Layer struct {
	Config
	clock clock

	links  map[ids.SiteID]*link // active and parked
	active []*link              // sorted by peer
	parked []*link              // to sites outside the view that have gone away, oldest first
	due    []*link              // may have something to send

	standing standing // its view only rises
	dead     graveyard
	discreet bool         // see SetDiscreet
	toldBy   []ids.SiteID // that this incarnation is dead

	stale   bool // something happened that may change a route or a verdict
	reach   Reach
	changed bool // reach differs from what the caller last saw
	report  ownReport

	delivered      []Message
	slab           []byte // headers are cut from it, to spare an allocation for each
	effects, spare Effects
}

// New returns a Layer that has met no other site.
func New(cfg Config, now ids.Time) *Layer {
	cfg.SegmentSize = min(cmp.Or(cfg.SegmentSize, maxSegment), maxSegment)
	cfg.Window = min(cmp.Or(cfg.Window, maxWindow), maxWindow)
	return &Layer{Config: cfg, clock: clock{last: now}, links: map[ids.SiteID]*link{}}
}

// Connected reports a new connection to a site, which replaces any earlier one.
func (l *Layer) Connected(now ids.Time, peer ids.SiteID) {
	l.advance(now)
	if peer == l.Self {
		return
	}
	if l.dead.has(peer) {
		l.tellDead(peer)
		return
	}
	k := l.meet(peer)
	k.connected, k.refused, k.gone, k.dialled = true, false, false, l.clock.now
	k.owesProbe, k.tested = true, 0
	l.stale = true
	// The last connection may have lost frames of any link that it carried. Each peer's answer will show which.
	for _, other := range l.active {
		if other.nextHop() == k {
			l.ask(other)
		}
	}
	l.schedule(k)
}

// Disconnected reports that there is no connection to a site. Refused means that a dial did not find the site at its
// address. Report every such dial: see Config.RefusedAfter.
func (l *Layer) Disconnected(now ids.Time, peer ids.SiteID, refused bool) {
	l.advance(now)
	k := l.links[peer]
	if k == nil {
		return
	}
	if k.connected {
		k.connected, k.dialled = false, l.clock.now
	}
	if refused && !k.refused {
		l.Marks.Hit(marks.SiteRefused)
		k.refused, k.firstRefused, l.stale = true, l.clock.now, true
	}
	if refused && !k.gone && l.since(k.firstRefused) >= l.RefusedAfter {
		k.gone, l.stale = true, true
	}
}

// Replaced reports that a site has no connection, and that another site or incarnation has its address. No firewall
// causes that, so it counts as a refusal that has lasted for RefusedAfter.
func (l *Layer) Replaced(now ids.Time, peer ids.SiteID) {
	l.Disconnected(now, peer, true)
	if k := l.links[peer]; k != nil && !k.gone {
		k.gone, l.stale = true, true
	}
}

// Send queues the concatenation of parts for another site, and keeps parts until it is acknowledged. A message to a
// dead site is dropped. The caller's own flow control must bound what it has queued for a member.
func (l *Layer) Send(to ids.SiteID, lane Lane, parts [][]byte) {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	invariant.Check(size <= MaxMessage, "a message for another site is over the limit")
	invariant.Check(lane != filler && to != l.Self, "a message is sent on no lane, or to this site itself")
	k := l.links[to]
	if k == nil {
		if l.dead.has(to) {
			return
		}
		k = l.meet(to)
	}
	k.out.add(lane, message{parts, size})
	if !k.parked {
		l.schedule(k)
	} else if k.out.queued() > maxParkedBytes {
		l.bury(k, standing{})
	}
}

// Discard drops the messages that have not begun to leave, on every link and every lane but Control. One that is partly
// sent is finished on Data and Bulk. On the other lanes it is abandoned, and never delivered.
func (l *Layer) Discard() {
	for _, links := range [...][]*link{l.active, l.parked} {
		for _, k := range links {
			if k.out.discard() > 0 {
				l.Marks.Hit(marks.SiteAbandoned)
			}
		}
	}
}

// Drain returns all that the inputs since the last call have led to.
func (l *Layer) Drain(now ids.Time) Effects {
	l.advance(now)
	l.assess()
	for _, k := range l.due {
		k.due = false
		l.transmit(k)
	}
	clear(l.due)
	l.due = l.due[:0]
	clear(l.delivered)

	clear(l.spare.Frames)
	l.effects, l.spare = Effects{l.spare.Frames[:0], l.spare.Redial[:0]}, l.effects
	return l.spare
}

// schedule has the next Drain look at a link.
func (l *Layer) schedule(k *link) {
	if !k.due {
		k.due = true
		l.due = append(l.due, k)
	}
}
