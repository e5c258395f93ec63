package board

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/isis-go/toolkit/isis"
)

// A post is a kind, a stamp of 8 bytes, a name after its length in one byte, and the value. A snapshot is the magic,
// the version, the order, the clock and a count; then for each entry its poster and its post, each after its length in
// 4 bytes. Members agree on the version when they join, so posts do not repeat it.
const (
	magic   = "isisboard"
	version = 1

	kindSet, kindDelete = 1, 2

	postHeader     = 1 + 8 + 1
	snapshotHeader = len(magic) + 1 + 1 + 8 + 8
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

// snapshot is a board as of a view. It leaves deletions out, since that view sweeps them.
type snapshot struct {
	order Order
	clock stamp
	posts []post
}

func (b *Board) snapshot(context.Context) (io.WriterTo, error) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	s := &snapshot{order: b.order, clock: b.clock, posts: make([]post, 0, len(b.posts))}
	for _, p := range b.posts {
		if !p.deleted {
			s.posts = append(s.posts, p)
		}
	}
	return s, nil
}

func (s *snapshot) WriteTo(w io.Writer) (total int64, err error) {
	var out bytes.Buffer
	header := binary.BigEndian.AppendUint64(append([]byte(magic), version, byte(s.order)), uint64(s.clock))
	out.Write(binary.BigEndian.AppendUint64(header, uint64(len(s.posts))))
	for _, p := range s.posts {
		from, err := p.from.MarshalBinary()
		if err != nil {
			return total, err
		}
		writeField(&out, from)
		writeField(&out, appendPost(nil, p))
		if out.Len() >= 64<<10 {
			n, err := out.WriteTo(w)
			if total += n; err != nil {
				return total, err
			}
		}
	}
	n, err := out.WriteTo(w)
	return total + n, err
}

func writeField(out *bytes.Buffer, field []byte) {
	out.Write(binary.BigEndian.AppendUint32(out.AvailableBuffer(), uint32(len(field))))
	out.Write(field)
}

func readField(r io.Reader) ([]byte, error) {
	var size uint32
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	if size > postHeader+maxName+maxValue {
		return nil, errMalformed
	}
	field := make([]byte, size)
	_, err := io.ReadFull(r, field)
	return field, err
}

func readPost(r io.Reader) (post, error) {
	field, err := readField(r)
	if err != nil {
		return post{}, err
	}
	var from isis.ProcessID
	if err := from.UnmarshalBinary(field); err != nil {
		return post{}, err
	}
	if field, err = readField(r); err != nil {
		return post{}, err
	}
	return parsePost(field, from)
}

func (b *Board) restore(_ context.Context, r io.Reader) error {
	r = bufio.NewReader(r)
	header, err := io.ReadAll(io.LimitReader(r, int64(snapshotHeader)))
	if err != nil {
		return err
	}
	rest, isBoard := bytes.CutPrefix(header, []byte(magic))
	switch {
	case !isBoard || len(header) < snapshotHeader:
		return fmt.Errorf("%w: the group is not a board; choose another name", ErrIncompatible)
	case rest[0] != version:
		return fmt.Errorf("%w: its members use format %d, and this program format %d", ErrIncompatible, rest[0], version)
	case Order(rest[1]) != b.order:
		return fmt.Errorf("%w: its members chose %v order, not %v", ErrIncompatible, Order(rest[1]), b.order)
	}
	posts := map[string]post{}
	for range binary.BigEndian.Uint64(rest[10:]) {
		p, err := readPost(r)
		if err != nil {
			return fmt.Errorf("reading the entries: %w", err)
		}
		posts[p.name] = p
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.posts, b.clock = posts, stamp(binary.BigEndian.Uint64(rest[2:]))
	return nil
}
