package board

import (
	"encoding/binary"
	"errors"

	"github.com/isis-go/toolkit/isis"
)

// A post is a kind, a stamp of 8 bytes, a name after its length in one byte, and the value. Members ignore a post of a
// kind that they do not know.
const (
	kindSet, kindDelete = 1, 2

	postHeader = 1 + 8 + 1
)

var errMalformed = errors.New("board: malformed post")

func appendPost(b []byte, p post) []byte {
	kind := byte(kindSet)
	if p.deleted {
		kind = kindDelete
	}
	b = binary.BigEndian.AppendUint64(append(b, kind), uint64(p.stamp))
	return append(append(append(b, byte(len(p.name))), p.name...), p.value...)
}

func parsePost(b []byte, from isis.ProcessID) (post, error) {
	if len(b) < postHeader || b[0] != kindSet && b[0] != kindDelete {
		return post{}, errMalformed
	}
	rest, n := b[postHeader:], int(b[postHeader-1])
	if n > len(rest) {
		return post{}, errMalformed
	}
	return post{
		name: string(rest[:n]), value: string(rest[n:]), deleted: b[0] == kindDelete,
		from: from, stamp: stamp(binary.BigEndian.Uint64(b[1:])),
	}, nil
}
