package quorum

import (
	"encoding/binary"
	"fmt"

	"github.com/isis-go/toolkit/isis"
)

// Kind begins every message and every entry of the journal. A new format takes a new kind.
type Kind byte

// The kinds. Those after KindFounded appear only in a group with seats.
const (
	KindOp       Kind = iota + 1
	KindWithdraw      // takes back a waiting operation
	KindBarrier       // marks a point in the order, for a linearizable read or a greeting; never stored
	KindView          // stored, never sent
	KindFounded       // an operation that does nothing, and so marks a history as begun
	KindSeats         // proposes seats, or records them
	kindNotice        // never stored
	kindDoubt         // the entries that follow were numbered again; never sent
	kindVouch         // a majority has come to the latest view; never sent
)

// Route is how a message travels.
type Route uint8

// The routes.
const (
	Labelled  Route = iota + 1 // ABCAST or GBCAST, on the group's name
	Aside                      // CBCAST, on a label for the notices of a group without seats
	Sequenced                  // optimistic
	Held                       // not yet: the group is changing from Labelled to Sequenced
	// Renumbered is how a sequenced cast arrives whose sequencer failed before a survivor had its number. A view follows.
	Renumbered
)

// Cast is a message for the whole group.
type Cast struct {
	Route Route
	Body  []byte
}

// Serial numbers the requests of one process.
type Serial uint64

// Request is a message in the group's total order.
type Request struct {
	Kind   Kind
	Serial Serial
	Op     string
	Arg    []byte
}

// Append encodes the request. Its argument comes last and has no length, so more of it may be appended.
func (q Request) Append(b []byte) []byte {
	b = binary.AppendUvarint(binary.AppendUvarint(append(b, byte(q.Kind)), uint64(q.Serial)), uint64(len(q.Op)))
	return append(append(b, q.Op...), q.Arg...)
}

// ErrUnknownFormat is for any message or entry that does not decode.
var ErrUnknownFormat = fmt.Errorf("%w: a message has a format that this program does not know; run a newer one",
	isis.ErrIncompatible)

// ParseRequest shares memory with b.
func ParseRequest(b []byte) (Request, error) {
	if len(b) == 0 || Kind(b[0]) < KindOp || Kind(b[0]) > KindFounded || Kind(b[0]) == KindView {
		return Request{}, ErrUnknownFormat
	}
	number, rest, okNumber := cutUvarint(b[1:])
	size, rest, okSize := cutUvarint(rest)
	if !okNumber || !okSize || size > uint64(len(rest)) {
		return Request{}, ErrUnknownFormat
	}
	return Request{Kind(b[0]), Serial(number), string(rest[:size]), rest[size:]}, nil
}

func cutUvarint(b []byte) (value uint64, rest []byte, ok bool) {
	value, n := binary.Uvarint(b)
	return value, b[max(n, 0):], n > 0
}

// appendNumbers and cutNumbers are the format of the short messages. Later numbers may be added at the end.
func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

func cutNumbers(b []byte, into ...*uint64) (ok bool) {
	for _, n := range into {
		if *n, b, ok = cutUvarint(b); !ok {
			return false
		}
	}
	return true
}

func flag(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}
