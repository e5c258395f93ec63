package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
)

// ErrMalformed is the cause of every decoding error.
var ErrMalformed = errors.New("malformed message")

// Reader decodes one message. After its first error it is empty, and every read gives a zero value.
type Reader struct {
	rest []byte
	err  error
}

// NewReader reads b, which must not change while anything read from it is in use.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Len is the number of unread bytes.
func (r *Reader) Len() int { return len(r.rest) }

// Err is the first error, if any.
func (r *Reader) Err() error { return r.err }

// Fail records that the message makes no sense, unless an error came before.
func (r *Reader) Fail(why string) {
	if r.err == nil {
		r.rest, r.err = nil, fmt.Errorf("%w: %s", ErrMalformed, why)
	}
}

// Finish is Err, for a message that must have been read to its end.
func (r *Reader) Finish() error {
	if len(r.rest) > 0 {
		r.Fail("trailing bytes")
	}
	return r.err
}

// Uint reads a varint.
func (r *Reader) Uint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.Fail("bad number")
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Int reads a varint that may be at most limit.
func (r *Reader) Int(limit int) int {
	v := r.Uint()
	if limit < 0 || v > uint64(limit) {
		r.Fail("number out of range")
		return 0
	}
	return int(v)
}

// Byte reads one byte.
func (r *Reader) Byte() byte {
	if b := r.Take(1); len(b) == 1 {
		return b[0]
	}
	return 0
}

// Bool reads one byte that must be 0 or 1.
func (r *Reader) Bool() bool {
	b := r.Byte()
	if b > 1 {
		r.Fail("bad boolean")
	}
	return b == 1
}

// Take returns the next n bytes, without copying them.
func (r *Reader) Take(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.Fail("cut short")
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Bytes reads what AppendBytes wrote, without copying it.
func (r *Reader) Bytes() []byte { return r.Take(r.Int(len(r.rest))) }

// Name reads a string of at most ids.MaxName bytes.
func (r *Reader) Name() string { return string(r.Take(r.Int(ids.MaxName))) }

// Site reads what AppendSite wrote.
func (r *Reader) Site() ids.SiteID {
	return ids.SiteID{Name: r.Name(), Incarnation: ids.Incarnation(r.Uint())}
}

// Process reads what AppendProcess wrote.
func (r *Reader) Process() ids.ProcessID {
	return ids.ProcessID{Site: r.Site(), Number: ids.ProcessNumber(r.Uint()), Name: r.Name()}
}

// SiteView reads what AppendSiteView wrote.
func (r *Reader) SiteView() ids.SiteView {
	v := ids.SiteView{ID: ids.ViewID(r.Uint()), Sites: List(r, (*Reader).Site)}
	if len(v.Sites) > ids.MaxSites {
		r.Fail("too many sites")
		return ids.SiteView{}
	}
	return v
}

// List reads what AppendList wrote. It allocates for the items that are there, never for the count that is claimed.
func List[T any](r *Reader, readItem func(*Reader) T) []T {
	var items []T
	for n := r.Int(r.Len()); n > 0 && r.err == nil; n-- {
		items = append(items, readItem(r))
	}
	if r.err != nil {
		return nil
	}
	return items
}
