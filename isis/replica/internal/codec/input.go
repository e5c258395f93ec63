package codec

import (
	"fmt"
	"io"
	"math"
)

// An origin is what is known of who wrote the input. It decides what an unknown or absent field means.
type origin uint8

const (
	anyArgument origin = iota
	releaseState
	signedState
)

type decoder struct {
	buf  []byte
	pos  int
	from io.Reader // nil if buf holds everything
	end  error     // why from has no more
	// kept gathers the bytes that leave buf, from mark on, while keeping is set.
	kept    []byte
	mark    int
	keeping bool

	origin          origin
	used            *Usage
	depth, anyDepth int
	advanced        uintptr // memory allocated on the word of heads whose items have not all come yet
}

// fill tries to have n bytes ahead, where n is at most pieceSize.
func (d *decoder) fill(n int) bool {
	if d.from != nil && d.end == nil && len(d.buf)-d.pos < n {
		if d.keeping {
			d.kept, d.mark = append(d.kept, d.buf[d.mark:d.pos]...), 0
		}
		d.buf, d.pos = d.buf[:copy(d.buf, d.buf[d.pos:])], 0
		for len(d.buf) < n && d.end == nil {
			d.buf = d.buf[:len(d.buf)+d.read(d.buf[len(d.buf):cap(d.buf)])]
		}
	}
	return len(d.buf)-d.pos >= n
}

// read gets at least one byte, or sets end.
func (d *decoder) read(b []byte) (n int) {
	const patience = 100
	for range patience {
		if n, d.end = d.from.Read(b); n > 0 || d.end != nil {
			return n
		}
	}
	d.end = io.ErrNoProgress
	return 0
}

// peek returns the next head, and leaves it there.
func (d *decoder) peek() (head, error) {
	h := parseHead(d.buf[d.pos:])
	if h.size == 0 {
		d.fill(maxHead)
		if h = parseHead(d.buf[d.pos:]); h.first&31 > 27 {
			return h, errMalformed
		} else if h.size == 0 {
			return h, errShort
		}
	}
	return h, nil
}

// peekSigned is peek after any tags 55799, which the release strips everywhere.
func (d *decoder) peekSigned() (head, error) {
	for {
		h, err := d.peek()
		if err != nil || !h.isTag(tagSignature) {
			return h, err
		}
		d.pos += int(h.size)
	}
}

func (d *decoder) head() (head, error) {
	if d.pos < len(d.buf) {
		if first := d.buf[d.pos]; first&31 < 24 {
			d.pos++
			return head{first, 1, uint64(first & 31)}, nil
		}
	}
	h, err := d.peek()
	d.pos += int(h.size)
	return h, err
}

// cut consumes prefix if it comes next.
func (d *decoder) cut(prefix string) bool {
	if !d.fill(len(prefix)) || string(d.buf[d.pos:d.pos+len(prefix)]) != prefix {
		return false
	}
	d.pos += len(prefix)
	return true
}

// take returns the next n bytes, which hold only until more is read.
func (d *decoder) take(n uint64) ([]byte, error) {
	if n > uint64(len(d.buf)-d.pos) && (n > pieceSize || !d.fill(int(n))) {
		return d.takeLong(n)
	}
	d.pos += int(n)
	return d.buf[d.pos-int(n) : d.pos], nil
}

// own returns the next n bytes in memory of their own.
func (d *decoder) own(n uint64) ([]byte, error) {
	if n > pieceSize && d.from != nil {
		return d.takeLong(n)
	}
	b, err := d.take(n)
	owned := make([]byte, len(b))
	copy(owned, b)
	return owned, err
}

func (d *decoder) takeLong(n uint64) (b []byte, err error) {
	if d.from == nil || n > math.MaxInt {
		return nil, errShort
	}
	for len(b) < int(n) {
		if !d.fill(1) {
			return nil, errShort
		}
		if len(b) == cap(b) {
			b = append(make([]byte, 0, capacity(max(len(b), pieceSize/growth), int(n))), b...)
		}
		got := copy(b[len(b):cap(b)], d.buf[d.pos:])
		b, d.pos = b[:len(b)+got], d.pos+got
	}
	return b, nil
}

const growth = 16

// capacity returns the room to make when a head claims n elements and the input has shown some. A false claim gets at
// most 16 times what was shown. For a true one the steps end at n, and leave a 15th of it as garbage.
func capacity(shown, n int) int {
	for n > 1 && (n-1)/growth >= shown {
		n = (n-1)/growth + 1
	}
	return n
}

// advance returns the room to make for n elements of a size before any has come, and what that adds to d.advanced.
func (d *decoder) advance(n int, size uintptr) (room int, cost uintptr) {
	const credit = 256 << 10
	if n > credit || size > credit || uint64(d.advanced)+uint64(n)*uint64(size) > credit {
		return min(n, 1), 0
	}
	d.advanced += uintptr(n) * size
	return n, uintptr(n) * size
}

// count returns the length in the head of an array or map.
func (d *decoder) count(h head) (int, error) {
	if h.n > math.MaxInt/2 || d.from == nil && h.n > uint64(len(d.buf)-d.pos) {
		return 0, errShort
	}
	return int(h.n), nil
}

// finish returns the outcome of decoding the whole input. It reads a stream to its end even after bad input, and an
// error from there comes before any other, since it may say why the input was bad.
func (d *decoder) finish(err error) error {
	if err == nil && d.fill(1) {
		err = errTrailing
	}
	for d.from != nil && d.end == nil {
		d.read(d.buf[:cap(d.buf)])
	}
	if d.end != nil && d.end != io.EOF {
		return fmt.Errorf("reading an encoded value: %w", d.end)
	}
	return err
}
