package backup

import (
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Reader gives a backup's snapshot. It gives no byte that has not been checked, and io.EOF only if the whole stream is
// sound. Its first error is final.
type Reader struct {
	Header
	from   io.Reader
	offset int64
	sum    uint32
	buffer []byte
	rest   []byte // of the latest chunk
	err    error
}

// NewReader reads the header.
func NewReader(from io.Reader) (*Reader, error) {
	r := &Reader{from: from}
	front, err := r.take(frontSize)
	if n := min(len(front), len(magic)); string(front[:n]) != magic[:n] {
		return nil, ErrNoBackup
	} else if err != nil {
		return nil, err
	}
	if r.sum = crc32.Checksum(front[:12], castagnoli); r.sum != le.Uint32(front[12:]) {
		return nil, damaged("its version is corrupt")
	}
	if v := le.Uint32(front[8:]); v != version {
		return nil, fmt.Errorf("%w: the backup has format %d, and this program reads format %d; run a newer one",
			journal.ErrIncompatible, v, version)
	}
	header, err := r.next()
	if err != nil {
		return nil, err
	}
	if record.Decode(header, &r.Header) != nil || r.Group == "" || r.Origin != quorum.NewOrigin(uint64(r.Origin)) {
		return nil, fmt.Errorf("%w: the backup has a header that this program does not know; run a newer one",
			journal.ErrIncompatible)
	}
	if r.rest, r.err = r.next(); r.err == nil && len(r.rest) == 0 {
		r.err = damaged("it holds no state")
	}
	return r, nil
}

// Offset is how many bytes of the stream have been read.
func (r *Reader) Offset() int64 { return r.offset }

func (r *Reader) Read(p []byte) (int, error) {
	if len(r.rest) == 0 && r.err == nil {
		if r.rest, r.err = r.next(); r.err == nil && len(r.rest) == 0 {
			r.err = r.end()
		}
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, r.err
}

// next returns a payload that is valid until the next call.
func (r *Reader) next() ([]byte, error) {
	start := r.offset
	b, err := r.take(4)
	if err != nil {
		return nil, err
	}
	length, sum := le.Uint32(b), crc32.Update(r.sum, castagnoli, b)
	if length > maxChunk {
		return nil, damaged("it is corrupt at byte %d", start)
	}
	if b, err = r.take(int(length) + 4); err != nil {
		return nil, err
	}
	if r.sum = crc32.Update(sum, castagnoli, b[:length]); r.sum != le.Uint32(b[length:]) {
		return nil, damaged("it is corrupt between bytes %d and %d", start, r.offset)
	}
	return b[:length], nil
}

func (r *Reader) end() error {
	if _, err := io.ReadFull(r.from, r.buffer[:1]); err != nil {
		return err
	}
	return damaged("other bytes follow its end, at byte %d", r.offset)
}

func (r *Reader) take(size int) ([]byte, error) {
	r.buffer = slices.Grow(r.buffer[:0], size)[:size]
	n, err := io.ReadFull(r.from, r.buffer)
	if r.offset += int64(n); err == io.EOF || err == io.ErrUnexpectedEOF {
		err = damaged("it is cut short at byte %d", r.offset)
	}
	return r.buffer[:n], err
}
