// Package socket carries the requests and events of package port over a stream, between a process and the daemon that
// hosts it. One connection is one process.
//
// The client starts with Magic. After that each side sends frames: a length of four bytes, big-endian, then a type of
// one byte and the fields. The first frame is the client's hello, and its answer is a welcome or a refusal.
package socket

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/isis-go/toolkit/internal/chunks"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

const (
	// maxRequest leaves room for a full list of destinations beside the largest payload.
	maxRequest = port.MaxPayload + 1<<20
	// maxEvent is larger because a view has no limit but the number of processes.
	maxEvent = 64 << 20

	lengthSize = 4
	readBuffer = 32 << 10
	// copyBelow is the size from which a payload is written from where it lies.
	copyBelow = 16 << 10
	// writeStep bounds one write, so that a deadline on it measures progress.
	writeStep = 256 << 10
	// trustedLength is what a frame may allocate on the strength of its length alone.
	trustedLength = 1 << 20
)

type frameReader struct{ *bufio.Reader }

func newFrameReader(r io.Reader) frameReader { return frameReader{bufio.NewReaderSize(r, readBuffer)} }

// next returns a frame that the caller may keep. The error is io.EOF only between frames.
func (r frameReader) next(limit int) ([]byte, error) {
	header, err := r.Peek(lengthSize)
	if err != nil {
		if err == io.EOF && len(header) > 0 {
			err = io.ErrUnexpectedEOF
		}
		return nil, err
	}
	length := binary.BigEndian.Uint32(header)
	if uint64(length) > uint64(limit) {
		return nil, fmt.Errorf("%w: a frame of %d bytes, where the limit is %d", wire.ErrMalformed, length, limit)
	}
	_, _ = r.Discard(lengthSize) // they are buffered
	frame := chunks.Frame(min(int(length), trustedLength))
	for filled := 0; ; {
		if _, err := io.ReadFull(r, frame[filled:]); err == io.EOF {
			return nil, io.ErrUnexpectedEOF
		} else if err != nil {
			return nil, err
		}
		if filled = len(frame); filled == int(length) {
			return frame, nil
		}
		more := min(int(length)-filled, 3*filled)
		frame = slices.Grow(frame, more)[:filled+more]
	}
}

// hasNext tells whether next would return without waiting.
func (r frameReader) hasNext() bool {
	if r.Buffered() < lengthSize {
		return false
	}
	header, _ := r.Peek(lengthSize)
	return uint64(binary.BigEndian.Uint32(header)) <= uint64(r.Buffered()-lengthSize)
}

// frameWriter gathers small frames into large writes. It keeps its first error, for flush to return.
type frameWriter struct {
	write func([]byte) error
	buf   []byte
	start int // of the frame that is begun
	err   error
}

// begin returns the buffer, for the caller to append a frame's fields to and pass to end.
func (w *frameWriter) begin() []byte {
	w.start = len(w.buf)
	return append(w.buf, make([]byte, lengthSize)...)
}

// end finishes the frame, whose last bytes are the payload.
func (w *frameWriter) end(buf, payload []byte) {
	w.buf = buf
	binary.BigEndian.PutUint32(buf[w.start:], uint32(len(buf)-w.start-lengthSize+len(payload)))
	if len(payload) < copyBelow {
		w.buf, payload = append(w.buf, payload...), nil
	}
	if payload != nil || len(w.buf) >= 4*copyBelow {
		_ = w.flush()
		w.send(payload)
	}
}

func (w *frameWriter) flush() error {
	w.send(w.buf)
	if w.buf = w.buf[:0]; cap(w.buf) > writeStep {
		w.buf = nil
	}
	return w.err
}

func (w *frameWriter) send(b []byte) {
	for len(b) > 0 && w.err == nil {
		n := min(len(b), writeStep)
		w.err, b = w.write(b[:n]), b[n:]
	}
}

// recycle empties a queue for reuse, unless a burst has left it large.
func recycle[T any](queue []T) []T {
	if cap(queue) > 1024 {
		return nil
	}
	clear(queue)
	return queue[:0]
}
