package sitelayer

import "github.com/isis-go/toolkit/internal/invariant"

// seq numbers the segments of one direction of a link, from 1.
type seq uint64

// overhead is charged for each segment, so that the window bounds empty messages too.
const overhead = 128

// outgoing is a message, or a fragment of one.
type outgoing struct {
	parts [][]byte
	size  int

	// Set once it is a segment.
	lane   Lane
	more   bool   // the message goes on in the lane's next segment
	serial serial // of the frame that last carried it
}

// outbox is the sending half of a link.
type outbox struct {
	lanes    [filler]queue[outgoing]
	bulkNext bool // Bulk has the next turn, rather than Data
	queued   int  // the cost (size plus overhead) of all that is in the lanes or in flight

	acked      seq             // the peer holds every segment up to here; never falls
	flight     queue[outgoing] // the segments after acked
	inFlight   int             // their cost
	unasked    int             // the cost sent since an acknowledgement was last demanded
	lost       bool            // the oldest segment in flight will not arrive
	progressed moment          // when acked last rose, or a segment was sent with none in flight
	excused    bool            // a pause of this site has put progressed forward since then

	// The cost acknowledged since the latest round of hellos, and between the two before. The window grows and shrinks
	// with it, so that on a slow link a hello or a control message waits behind data for about one such period at most.
	lately, before int
}

func (o *outbox) add(lane Lane, parts [][]byte, size int) {
	o.lanes[lane].push(outgoing{parts: parts, size: size})
	o.queued += size + overhead
}

func (o *outbox) last() seq { return o.acked + seq(o.flight.len) }

// leastWindow is what a link may have in flight before it has shown its speed.
func leastWindow(limit int) int { return max(limit/16, 1) }

// next picks the lane to send from, if the window has room. Control messages may overdraw it a little.
func (o *outbox) next(limit int) (Lane, bool) {
	window := min(limit, leastWindow(limit)+max(o.lately, o.before))
	switch {
	case o.lanes[Control].len > 0 && o.inFlight < window+leastWindow(limit):
		return Control, true
	case o.inFlight >= window:
		return 0, false
	case o.lanes[Bulk].len > 0 && (o.bulkNext || o.lanes[Data].len == 0):
		o.bulkNext = false
		return Bulk, true
	case o.lanes[Data].len > 0:
		o.bulkNext = true
		return Data, true
	}
	return 0, false
}

// cut takes up to size bytes of a lane's first message. It copies no payload, and leaves the sender's slice alone.
func (o *outbox) cut(lane Lane, size int) outgoing {
	m := o.lanes[lane].at(0)
	if m.size <= size {
		whole := o.lanes[lane].pop()
		whole.lane = lane
		return whole
	}
	i, need := 0, size
	for ; len(m.parts[i]) <= need; i++ {
		need -= len(m.parts[i])
	}
	front := append(m.parts[:i:i], m.parts[i][:need])
	m.parts = append([][]byte{m.parts[i][need:]}, m.parts[i+1:]...)
	m.size -= size
	o.queued += overhead
	return outgoing{parts: front, size: size, lane: lane, more: true}
}

// launch gives a segment the next sequence number.
func (o *outbox) launch(s outgoing, now moment) {
	if o.flight.len == 0 {
		o.progressed = now
	}
	o.flight.push(s)
	o.inFlight += s.size + overhead
	o.unasked += s.size + overhead
	invariant.Check(o.inFlight <= o.queued, "a segment is sent that was never queued")
}

// acknowledge lets go of the segments up to ack, which must be above acked and have been sent.
func (o *outbox) acknowledge(ack seq, now moment) {
	invariant.Check(o.acked < ack && ack <= o.last(), "an acknowledgement goes back, or beyond what was sent")
	for ; o.acked < ack; o.acked++ {
		s := o.flight.pop()
		o.queued -= s.size + overhead
		o.inFlight -= s.size + overhead
		o.lately += s.size + overhead
	}
	invariant.Check((o.inFlight == 0) == (o.flight.len == 0), "a link has lost count of its bytes in flight")
	invariant.Check((o.queued > o.inFlight) == o.waiting(), "a link has lost count of its queued bytes")
	o.unasked = min(o.unasked, o.inFlight)
	o.progressed, o.excused = now, false
}

func (o *outbox) waiting() bool {
	return o.lanes[Control].len+o.lanes[Data].len+o.lanes[Bulk].len > 0
}
