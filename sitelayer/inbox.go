package sitelayer

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// maxAhead bounds the segments that are kept beyond a gap. It is more than any sender has in flight.
const maxAhead = 2 * maxWindow

// inbox is the receiving half of a link.
type inbox struct {
	received  seq             // every segment up to here has been taken, once and in order
	ahead     map[seq]segment // arrived beyond a gap
	aheadCost int             // of those
	partial   [filler]partial
}

// partial is the fragments of a message so far. They are joined at the end, so memory follows what has really arrived.
type partial struct {
	fragments [][]byte
	size      int
}

// buffered is the bytes that have arrived and cannot be delivered yet.
func (in *inbox) buffered() int {
	size := in.aheadCost
	for _, p := range in.partial {
		size += p.size
	}
	return size
}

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

// assemble takes the next segment in order.
func (l *Layer) assemble(k *link, s segment) error {
	invariant.Check(s.seq == k.in.received+1, "a segment is taken out of order")
	if k.in.received++; k.in.received == 1 {
		k.levels = readIntroduction(s)
	}
	if s.lane == filler {
		return nil
	}
	body := s.payload
	if p := &k.in.partial[s.lane]; s.more || p.size > 0 {
		if p.size += len(body); p.size > MaxMessage {
			p.fragments = nil
		} else if len(body) > 0 {
			p.fragments = append(p.fragments, body)
		}
		if s.more {
			return nil
		}
		whole := *p
		*p = partial{}
		if whole.size > MaxMessage {
			return fmt.Errorf("a message of %d bytes is over the limit of %d", whole.size, MaxMessage)
		}
		body = bytes.Join(whole.fragments, nil)
	}
	l.delivered = append(l.delivered, Message{From: k.peer, Lane: s.lane, Body: body})
	return nil
}
