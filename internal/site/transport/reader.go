package transport

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/isis-go/toolkit/internal/chunks"
	"github.com/isis-go/toolkit/internal/wire"
)

// The scratch buffer grows only on a link that fills it.
const (
	minScratch = 2 << 10
	maxScratch = 64 << 10
)

// Frame is one frame as it was read. Its bytes are the caller's for ever.
type Frame struct {
	Channel Channel
	Bytes   []byte
}

// Reader reads frames. Messages are slices of them and may be kept for long, so it allocates exactly what arrived:
// small frames are copied out of a scratch buffer together, and a large one is read straight into memory of its own.
type Reader struct {
	from     io.Reader
	maxFrame int
	scratch  []byte
	large    bool // the last frame was, so the next probably is, and little of it should pass through scratch
	held     int  // bytes at the start of scratch; never a whole frame

	slowAfter time.Duration
	slow      func()
	noted     time.Time // when this Read first found a frame unfinished, or last called slow; zero before that
}

// WatchSlow has Read call slow, at most once in each period, as bytes come of a frame that takes longer than that.
func (r *Reader) WatchSlow(period time.Duration, slow func()) { r.slowAfter, r.slow = period, slow }

// unfinished follows a read that has completed no frame.
func (r *Reader) unfinished() {
	switch {
	case r.slow == nil:
	case r.noted.IsZero():
		r.noted = time.Now()
	case time.Since(r.noted) >= r.slowAfter:
		r.slow()
		r.noted = time.Now()
	}
}

// fill reads the rest of a large frame.
func (r *Reader) fill(rest []byte) error {
	for len(rest) > 0 {
		n, err := r.from.Read(rest)
		if rest = rest[n:]; len(rest) == 0 {
			break
		}
		if err != nil {
			return err
		}
		r.unfinished()
	}
	return nil
}

// Read waits for a frame, and appends it and all others that came with it.
func (r *Reader) Read(frames []Frame) ([]Frame, error) {
	r.noted = time.Time{}
	for {
		if r.held >= headerSize {
			channel, size := parseHeader(r.scratch)
			if !r.allows(channel, size) {
				return frames, fmt.Errorf("%w: a frame of %d bytes on channel %d", wire.ErrMalformed, size, channel)
			}
			if size > len(r.scratch)/2 {
				b := chunks.Frame(size)
				have := copy(b, r.scratch[headerSize:r.held])
				r.held, r.large = 0, true
				if err := r.fill(b[have:]); err != nil {
					return frames, err
				}
				return append(frames, Frame{channel, b}), nil
			}
		}
		room := r.scratch[r.held:]
		if r.large && r.held < headerSize {
			room = room[:min(len(room), minScratch)]
		}
		n, err := r.from.Read(room)
		if n == 0 && err != nil {
			return frames, err
		}
		filled := r.scratch[:r.held+n]
		whole := r.wholeFrames(filled)
		for b := bytes.Clone(filled[:whole]); len(b) > 0; {
			channel, size := parseHeader(b)
			end := headerSize + size
			frames, b = append(frames, Frame{channel, b[headerSize:end:end]}), b[end:]
		}
		if len(filled) == len(r.scratch) && len(r.scratch) < maxScratch {
			r.scratch = make([]byte, 2*len(r.scratch))
		}
		r.held, r.large = copy(r.scratch, filled[whole:]), r.large && whole < minScratch/2
		if whole > 0 {
			return frames, nil
		}
		r.unfinished()
	}
}

func parseHeader(b []byte) (Channel, int) {
	return Channel(b[0]), int(binary.BigEndian.Uint32(b) & (1<<24 - 1))
}

func (r *Reader) allows(channel Channel, size int) bool {
	return channel <= Gossip && size <= r.maxFrame
}

// wholeFrames measures the complete and valid frames at the start of b.
func (r *Reader) wholeFrames(b []byte) (n int) {
	for len(b)-n >= headerSize {
		channel, size := parseHeader(b[n:])
		if !r.allows(channel, size) || headerSize+size > len(b)-n {
			break
		}
		n += headerSize + size
	}
	return n
}
