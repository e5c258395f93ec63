package conversation

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// kind is a message's first byte, and part of the wire format.
type kind uint8

const (
	ordered kind = iota + 1
	commuting
	acknowledgement // carries only its context, and is hidden from users
)

// Message is a node of the context graph. It is read-only.
type Message struct {
	From isis.ProcessID
	Seq  uint64 // counts its sender's messages since it joined, from 1
	Body []byte

	kind     kind
	view     uint64 // in which it was received
	rank     int    // of its sender in that view
	place    uint64 // 1 for its sender's first message in that view; acknowledgements count
	context  cut
	executed bool // only the handlers use it
}

// Commutes reports whether it was sent with [Commutes].
func (m *Message) Commutes() bool { return m.kind != ordered }

// Precedes reports whether the sender of later had sent or received m before sending it.
func (m *Message) Precedes(later *Message) bool {
	if m.From == later.From {
		return m.view < later.view || m.view == later.view && m.place < later.place
	}
	return later.context.holds(m)
}

// Concurrent reports whether the two are different messages, and neither precedes the other.
func (m *Message) Concurrent(other *Message) bool {
	return m.From != other.From && !m.Precedes(other) && !other.Precedes(m)
}

// cut is all that a participant had received at some moment: every message of earlier views, and so many from each
// member of this one. Its size follows the present members, and not all that there ever were. The fields are exported
// for state transfer.
type cut struct {
	View   uint64
	Counts []uint64 // by rank
}

func (c cut) holds(m *Message) bool {
	return m.view < c.View || m.view == c.View && m.rank < len(c.Counts) && m.place <= c.Counts[m.rank]
}

// later picks the later of two cuts of one participant.
func later(a, b cut) cut {
	if a.View > b.View || a.View == b.View && slices.Compare(a.Counts, b.Counts) > 0 {
		return a
	}
	return b
}

func (c cut) append(b []byte) []byte {
	b = binary.AppendUvarint(binary.AppendUvarint(b, c.View), uint64(len(c.Counts)))
	for _, n := range c.Counts {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

// decode gives nil for anything that no participant can have sent.
func decode(in *isis.Message, seen *cut, members []isis.ProcessID) *Message {
	rest, bad := in.Body, false
	number := func() uint64 {
		v, n := binary.Uvarint(rest)
		bad = bad || n <= 0
		rest = rest[max(n, 0):]
		return v
	}
	k := number()
	m := &Message{From: in.From, kind: kind(k), view: seen.View, rank: slices.Index(members, in.From)}
	m.context.View = number()
	for n := number(); n > 0 && !bad; n-- {
		m.context.Counts = append(m.context.Counts, number())
	}
	switch {
	case bad, m.rank < 0, k < uint64(ordered), k > uint64(acknowledgement), in.Label != "", m.context.View > seen.View:
		return nil
	case m.context.View == seen.View && len(m.context.Counts) != len(members):
		return nil
	}
	m.Body = bytes.Clone(rest) // the graph must not pin the whole batch
	return m
}
