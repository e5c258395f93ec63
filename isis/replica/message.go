package replica

import (
	"encoding/binary"
	"fmt"
)

// kind begins every message and every entry of the journal. A new format takes a new kind.
type kind byte

const (
	kindOp       kind = iota + 1
	kindWithdraw      // takes back a waiting operation
	kindBarrier       // marks a point in the order, for a linearizable read or a joiner; never stored
	kindView          // stored, never sent
	kindFounded       // an operation that does nothing, and so marks a history as begun
)

// serial numbers the requests of one process.
type serial uint64

// request is a message in the group's total order.
type request struct {
	kind   kind
	serial serial
	op     string
	arg    []byte
}

func (q request) encode() []byte {
	b := append(make([]byte, 0, 16+len(q.op)+len(q.arg)), byte(q.kind))
	b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(q.serial)), uint64(len(q.op)))
	return append(append(b, q.op...), q.arg...)
}

var errUnknownFormat = fmt.Errorf("%w: a message has a format that this program does not know; run a newer one", ErrIncompatible)

func decodeRequest(b []byte) (request, error) {
	if len(b) == 0 || kind(b[0]) < kindOp || kind(b[0]) > kindFounded || kind(b[0]) == kindView {
		return request{}, errUnknownFormat
	}
	number, rest, okNumber := cutUvarint(b[1:])
	op, arg, okOp := cutBytes(rest)
	if !okNumber || !okOp {
		return request{}, errUnknownFormat
	}
	return request{kind(b[0]), serial(number), string(op), arg}, nil
}

func cutUvarint(b []byte) (value uint64, rest []byte, ok bool) {
	value, n := binary.Uvarint(b)
	return value, b[max(n, 0):], n > 0
}

func cutBytes(b []byte) (field, rest []byte, ok bool) {
	size, rest, ok := cutUvarint(b)
	if !ok || size > uint64(len(rest)) {
		return nil, nil, false
	}
	return rest[:size], rest[size:], true
}
