package sitelayer

import "github.com/isis-go/toolkit/internal/invariant"

const (
	// maxBegun bounds the cost of the messages that are partly sent, on all lanes but Control. The peer must hold them.
	maxBegun = 2 * (MaxMessage + overhead)
	// maxFavoured is how many segments' worth the fresh lanes may send before a lane with a backlog has its turn.
	maxFavoured = 2
	// maxSpare is how many emptied streams a link keeps for reuse, and idleLanes the largest table of lanes.
	maxSpare  = 8
	idleLanes = 64
)

// message is what waits on a lane, or a fragment of it.
type message struct {
	parts [][]byte
	size  int
}

// stream is a lane that has something to send.
type stream struct {
	lane     Lane
	messages queue[message]
	credit   int // what it may still send in this turn; a fresh lane counts down from zero
	begun    int // the whole cost of its first message if that is partly sent, or about to be; otherwise zero
}

// lanes holds the messages that wait for one link, and decides whose turn it is. Each lane but Control is, while it
// has messages, in exactly one of three queues. Once it has none it is forgotten.
type lanes struct {
	control stream
	busy    map[Lane]*stream
	cost    int // size plus overhead, of all that waits

	fresh   queue[*stream] // have just become busy, and go first with up to a segment's worth of whole messages
	backlog queue[*stream] // take turns, of a segment's worth each
	blocked queue[*stream] // wait for room under maxBegun

	favoured int // the cost sent from fresh lanes since one with a backlog had a turn
	begun    int // the sum over busy

	spare []*stream
	grown bool // busy has been larger than idleLanes
}

func (q *lanes) waiting() bool { return q.cost > 0 }

func (q *lanes) add(lane Lane, m message) {
	q.cost += m.size + overhead
	s := &q.control
	if lane != Control {
		if s = q.busy[lane]; s == nil {
			s = q.open(lane)
		}
	}
	s.messages.push(m)
}

func (q *lanes) open(lane Lane) (s *stream) {
	if n := len(q.spare); n > 0 {
		s, q.spare = q.spare[n-1], q.spare[:n-1]
	} else {
		s = new(stream)
	}
	if q.busy == nil {
		q.busy = map[Lane]*stream{}
	}
	s.lane, s.credit, q.busy[lane] = lane, 0, s
	q.grown = q.grown || len(q.busy) > idleLanes
	q.fresh.push(s)
	return s
}

func (q *lanes) close(s *stream) {
	invariant.Check(s.messages.len == 0 && s.begun == 0, "a lane is forgotten with something left to send")
	delete(q.busy, s.lane)
	if len(q.spare) < maxSpare {
		q.spare = append(q.spare, s)
	}
	if q.grown && len(q.busy) == 0 { // a map never shrinks
		q.busy, q.grown = nil, false
	}
}

// nextControl takes up to size bytes from Control.
func (q *lanes) nextControl(size int) (outgoing, bool) {
	if q.control.messages.len == 0 {
		return outgoing{}, false
	}
	return q.cut(&q.control, size), true
}

// nextFresh takes a whole message, of at most size bytes, from a lane that has just become busy.
func (q *lanes) nextFresh(size int) (outgoing, bool) {
	for q.fresh.len > 0 && (q.backlog.len == 0 || q.favoured < maxFavoured*size) {
		s := *q.fresh.at(0)
		if s.messages.at(0).size > size+s.credit {
			s.credit = 0
			q.backlog.push(q.fresh.pop())
			continue
		}
		out := q.cut(s, size)
		s.credit -= out.cost()
		if q.backlog.len > 0 {
			q.favoured += out.cost()
		}
		if s.messages.len == 0 {
			q.close(q.fresh.pop())
		}
		return out, true
	}
	return outgoing{}, false
}

// nextInTurn takes up to size bytes from the lanes with a backlog. If no more messages may be begun, one of up to
// largest bytes goes whole.
func (q *lanes) nextInTurn(size, largest int) (outgoing, bool) {
	for q.backlog.len > 0 {
		s := *q.backlog.at(0)
		if s.credit <= 0 {
			s.credit += size + overhead
			q.backlog.push(q.backlog.pop())
			continue
		}
		if first := s.messages.at(0).size; first > size && s.begun == 0 && (q.blocked.len > 0 || !q.begin(s)) {
			if first > largest {
				q.blocked.push(q.backlog.pop())
				continue
			}
			size = first
		}
		out := q.cut(s, size)
		s.credit -= out.cost()
		q.favoured = max(q.favoured-maxFavoured*out.cost(), 0)
		if !out.more {
			q.finish(s)
		}
		if s.messages.len == 0 {
			q.close(q.backlog.pop())
		}
		return out, true
	}
	return outgoing{}, false
}

// begin makes room at the peer for a lane's first message, if it can.
func (q *lanes) begin(s *stream) bool {
	cost := s.messages.at(0).size + overhead
	if q.begun+cost > maxBegun {
		return false
	}
	s.begun, q.begun = cost, q.begun+cost
	return true
}

// finish gives that room back, to the lanes that have waited longest.
func (q *lanes) finish(s *stream) {
	s.begun, q.begun = 0, q.begun-s.begun
	for q.blocked.len > 0 && q.begin(*q.blocked.at(0)) {
		q.backlog.push(q.blocked.pop())
	}
}

// cut takes up to size bytes of a lane's first message. It copies no payload, and leaves the sender's slice alone.
func (q *lanes) cut(s *stream, size int) outgoing {
	m := s.messages.at(0)
	if m.size <= size {
		q.cost -= m.size + overhead
		return outgoing{message: s.messages.pop(), lane: s.lane}
	}
	i, need := 0, size
	for ; len(m.parts[i]) <= need; i++ {
		need -= len(m.parts[i])
	}
	front := append(m.parts[:i:i], m.parts[i][:need])
	m.parts = append([][]byte{m.parts[i][need:]}, m.parts[i+1:]...)
	m.size -= size
	q.cost -= size
	return outgoing{message: message{front, size}, lane: s.lane, more: true}
}

// discard drops all but Control's messages, and counts those that it abandons. What is left of a message that is
// partly sent stays on the first lanes, where a site of level 1 may be waiting for it. On the others it gives way to an
// empty last fragment, which tells the peer to drop the rest.
func (q *lanes) discard() (abandoned int) {
	for _, turns := range [...]*queue[*stream]{&q.fresh, &q.blocked, &q.backlog} {
		for range turns.len {
			s := turns.pop()
			first := *s.messages.at(0)
			for s.messages.len > 0 {
				q.cost -= s.messages.pop().size + overhead
			}
			if first.size+overhead >= s.begun { // none of it has left
				s.begun, q.begun = 0, q.begun-s.begun
				q.close(s)
				continue
			}
			if s.lane >= FirstFree {
				first = message{}
				abandoned++
			}
			q.add(s.lane, first)
			turns.push(s)
		}
	}
	return abandoned
}
