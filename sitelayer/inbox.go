package sitelayer

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

const (
	// maxAhead bounds the segments that are kept beyond a gap. It is more than any sender has in flight.
	maxAhead = maxWindow + maxWindow/4
	// maxPartial bounds the cost of the messages that have partly arrived: Control's, and what any sender begins besides.
	maxPartial = MaxMessage + overhead + maxBegun
)

// inbox is the receiving half of a link.
type inbox struct {
	received  seq             // every segment up to here has been taken, once and in order
	ahead     map[seq]segment // arrived beyond a gap
	aheadCost int             // of those

	partial     map[Lane]partial // only the lanes that are within a message
	partialSize int              // of their fragments
}

// partial is the fragments of a message so far. They are joined at the end, so memory follows what has really arrived.
type partial struct {
	fragments [][]byte
	size      int
	oversize  bool // so its fragments are not kept
}

// buffered is the bytes that have arrived and cannot be delivered yet.
func (in *inbox) buffered() int { return in.aheadCost + in.partialSize }

// accept takes a segment in any order, and delivers what it completes.
func (l *Layer) accept(k *link, s segment) error {
	in := &k.in
	if s.seq != in.received+1 {
		l.hold(k, s)
		return nil
	}
	err := l.assemble(k, s)
	if in.ahead == nil {
		return err
	}
	for {
		next, ok := in.ahead[in.received+1]
		if !ok {
			break
		}
		delete(in.ahead, next.seq)
		in.aheadCost -= len(next.payload) + overhead
		err = cmp.Or(err, l.assemble(k, next))
	}
	if len(in.ahead) == 0 {
		invariant.Check(in.aheadCost == 0, "a link has lost count of the segments that came early")
		in.ahead = nil
	}
	k.owesAck = true
	return err
}

// hold keeps a segment that came early, and lets the sender know of the gap.
func (l *Layer) hold(k *link, s segment) {
	in := &k.in
	if _, held := in.ahead[s.seq]; held || s.seq <= in.received {
		l.Marks.Hit(marks.SiteDuplicate)
		return
	}
	if in.aheadCost > maxAhead {
		return
	}
	l.Marks.Hit(marks.SiteOutOfOrder)
	if in.ahead == nil {
		in.ahead = map[seq]segment{}
	}
	in.ahead[s.seq] = s
	in.aheadCost += len(s.payload) + overhead
	k.owesAck = true
}

// assemble takes the next segment in order. It refuses one that there is no room for, which only a faulty peer sends.
// That peer's link is then stuck.
func (l *Layer) assemble(k *link, s segment) error {
	in := &k.in
	invariant.Check(s.seq == in.received+1, "a segment is taken out of order")
	if s.more && in.partialSize+len(s.payload)+len(in.partial)*overhead > maxPartial {
		return fmt.Errorf("its unfinished messages are over the limit of %d bytes", maxPartial)
	}
	if in.received++; in.received == 1 {
		k.levels = readIntroduction(s)
	}
	if s.lane == filler {
		return nil
	}
	k.gauge.meter.in.count(len(s.payload)+overhead, l.clock.now)
	body := s.payload
	if p, begun := in.partial[s.lane]; begun || s.more {
		p = in.extend(p, s)
		switch {
		case s.more, len(body) == 0 && s.lane >= FirstFree: // unfinished, or abandoned
			return nil
		case p.oversize:
			return fmt.Errorf("a message is over the limit of %d bytes", MaxMessage)
		}
		body = bytes.Join(p.fragments, nil)
	}
	l.delivered = append(l.delivered, Message{From: k.peer, Lane: s.lane, Body: body})
	return nil
}

// extend adds a fragment to its message, which it keeps only if there is more to come.
func (in *inbox) extend(p partial, s segment) partial {
	in.partialSize -= p.size
	if p.oversize || p.size+len(s.payload) > MaxMessage {
		p = partial{oversize: true}
	} else if len(s.payload) > 0 {
		p.fragments, p.size = append(p.fragments, s.payload), p.size+len(s.payload)
	}
	if !s.more {
		if delete(in.partial, s.lane); len(in.partial) == 0 {
			in.partial = nil // a map never shrinks
		}
		return p
	}
	if in.partial == nil {
		in.partial = map[Lane]partial{}
	}
	in.partial[s.lane] = p
	in.partialSize += p.size
	return p
}
