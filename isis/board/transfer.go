package board

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool"
)

var format = tool.Format[state]{Kind: "board", Versions: []tool.Codec[state]{{Write: writeState, Read: readState}}}

// state is a board as of the view that admits a joiner. It has no deletions, since every member forgets them at a view.
type state struct {
	order Order
	clock stamp
	posts []post
}

// stateHeader starts version 1, big-endian. Then come each entry's poster and its post, each after its length in 4
// bytes.
type stateHeader struct {
	Order Order
	Clock stamp
	Count uint64
}

func (b *Board) snapshot(ctx context.Context) (io.WriterTo, error) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	s := state{order: b.order, clock: b.clock, posts: make([]post, 0, len(b.posts))}
	for _, p := range b.posts {
		if !p.deleted {
			s.posts = append(s.posts, p)
		}
	}
	return format.Snapshot(ctx, s, nil)
}

func (b *Board) restore(_ context.Context, r io.Reader) error {
	s, _, err := format.Read(r)
	if err != nil {
		return err
	}
	if s.order != b.order {
		return fmt.Errorf("%w: its members chose %v order, not %v", ErrIncompatible, s.order, b.order)
	}
	posts := make(map[string]post, len(s.posts))
	for _, p := range s.posts {
		posts[p.name] = p
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.posts, b.clock = posts, s.clock
	return nil
}

func writeState(w io.Writer, s state) error {
	out := bufio.NewWriterSize(w, 64<<10)
	err := binary.Write(out, binary.BigEndian, stateHeader{s.order, s.clock, uint64(len(s.posts))})
	for i := 0; err == nil && i < len(s.posts); i++ {
		err = writePost(out, s.posts[i])
	}
	if err != nil {
		return err
	}
	return out.Flush()
}

func writePost(out *bufio.Writer, p post) error {
	from, err := p.from.MarshalBinary()
	if err != nil {
		return err
	}
	_, err = out.Write(appendField(appendField(out.AvailableBuffer(), from), appendPost(nil, p)))
	return err
}

func appendField(b, field []byte) []byte {
	return append(binary.BigEndian.AppendUint32(b, uint32(len(field))), field...)
}

func readState(r *bufio.Reader) (state, error) {
	var h stateHeader
	if err := binary.Read(r, binary.BigEndian, &h); err != nil {
		return state{}, err
	}
	s := state{order: h.Order, clock: h.Clock}
	for range h.Count {
		p, err := readPost(r)
		if err != nil {
			return state{}, err
		}
		if p.deleted || p.stamp > s.clock {
			return state{}, errors.New("an entry is a deletion, or is later than the board's clock")
		}
		s.posts = append(s.posts, p)
	}
	return s, nil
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
