package sitelayer

import (
	"time"

	"github.com/isis-go/toolkit/internal/invariant"
)

// seq numbers the segments of one direction of a link, from 1.
type seq uint64

// overhead is charged for each segment, so that the window bounds empty messages too.
const overhead = 128

// outgoing is a segment: a message, or a fragment of one.
type outgoing struct {
	message
	lane      Lane
	more      bool   // the message goes on in the lane's next segment
	overdraws bool   // it was sent though the window was full
	serial    serial // of the frame that last carried it
	trip      trip
}

func (s *outgoing) cost() int { return s.size + overhead }

// outbox is the sending half of a link.
type outbox struct {
	lanes

	acked      seq             // the peer holds every segment up to here; never falls
	flight     queue[outgoing] // the segments after acked
	inFlight   int             // their cost
	overdrawn  int             // the cost of those that overdraw the window
	unasked    int             // the cost sent since an acknowledgement was last demanded
	lost       bool            // the oldest segment in flight will not arrive
	progressed moment          // when acked last rose, or a segment was sent with none in flight
	departed   moment          // when the segment that last set progressed was sent
	excused    bool            // a pause of this site has put progressed forward since then
}

// queued is the cost of all that is in the lanes or in flight.
func (o *outbox) queued() int { return o.cost + o.inFlight }

func (o *outbox) last() seq { return o.acked + seq(o.flight.len) }

// next takes the segment whose turn it is, if there is room for it. Control and the fresh lanes may overdraw the
// window a little, so that their messages need not wait for an acknowledgement.
func (o *outbox) next(a allowance) (s outgoing, ok bool) {
	open := o.inFlight < a.window
	if open || o.overdrawn < a.controlOverdraft {
		s, ok = o.nextControl(a.segment)
	}
	if !ok && (open || o.overdrawn < a.overdraft) {
		s, ok = o.nextFresh(a.segment)
	}
	if !ok && open {
		s, ok = o.nextInTurn(a.segment, a.largest)
	}
	s.overdraws = !open
	return s, ok
}

// launch gives a segment the next sequence number.
func (o *outbox) launch(s outgoing, now moment) {
	if o.flight.len == 0 {
		o.progressed, o.departed = now, now
	}
	o.inFlight += s.cost()
	o.unasked += s.cost()
	if s.overdraws {
		o.overdrawn += s.cost()
	}
	s.trip = trip{since: o.progressed, sent: now, sending: time.Duration(now - o.departed), load: o.inFlight}
	o.flight.push(s)
}

// acknowledge lets go of the segments up to ack, which must be above acked and have been sent. It returns the trip of
// the last that demanded an answer, or else of the last.
func (o *outbox) acknowledge(ack seq, now moment) (t trip) {
	invariant.Check(o.acked < ack && ack <= o.last(), "an acknowledgement goes back, or beyond what was sent")
	for ; o.acked < ack; o.acked++ {
		s := o.flight.pop()
		o.inFlight, o.departed = o.inFlight-s.cost(), s.trip.sent
		if s.overdraws {
			o.overdrawn -= s.cost()
		}
		if s.trip.asked || !t.asked {
			t = s.trip
		}
	}
	invariant.Check((o.inFlight == 0) == (o.flight.len == 0), "a link has lost count of its bytes in flight")
	invariant.Check(o.waiting() == (o.control.messages.len+len(o.busy) > 0), "a link has lost count of its queued bytes")
	o.unasked = min(o.unasked, o.inFlight)
	o.progressed, o.excused = now, false
	return t
}
