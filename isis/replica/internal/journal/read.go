package journal

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
)

const readSize = 64 << 10

// frameReader reads frames in order. One that is not intact gives ErrDamaged, and leaves offset at its start.
type frameReader struct {
	in          *bufio.Reader
	salt        salt
	offset, end int64
	front       [frameSize]byte
	payload     []byte
}

func (e *extent) frames(offset, end int64) *frameReader {
	in := bufio.NewReaderSize(io.NewSectionReader(e.file, offset, end-offset), int(min(readSize, end-offset)))
	return &frameReader{in: in, salt: e.salt, offset: offset, end: end}
}

func (r *frameReader) begin() (frame, error) {
	if _, err := io.ReadFull(r.in, r.front[:]); err != nil {
		return frame{}, cutShort(err, r.offset)
	}
	f, ok := r.salt.parseFrame(r.front[:], r.offset, r.end)
	if !ok {
		return frame{}, corruptAt(r.offset)
	}
	return f, nil
}

// next returns a payload that is valid until the next call.
func (r *frameReader) next() ([]byte, error) {
	f, err := r.begin()
	if err != nil {
		return nil, err
	}
	r.payload = slices.Grow(r.payload[:0], int(f.length))[:f.length]
	if _, err := io.ReadFull(r.in, r.payload); err != nil {
		return nil, cutShort(err, r.offset)
	}
	if frameOf(r.payload) != f {
		return nil, corruptAt(r.offset)
	}
	r.offset += frameSize + f.length
	return r.payload, nil
}

// skip verifies a frame without holding it in memory.
func (r *frameReader) skip() (frame, error) {
	f, err := r.begin()
	if err != nil {
		return f, err
	}
	if _, err := io.Copy(io.Discard, &payloadReader{in: r.in, want: f, offset: r.offset}); err != nil {
		return f, err
	}
	r.offset += frameSize + f.length
	return f, nil
}

func cutShort(err error, offset int64) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return corruptAt(offset)
	}
	return err
}

// payloadReader withholds the last bytes of a corrupt payload, so that a caller who stops at its length still hears.
type payloadReader struct {
	in        io.Reader
	want, got frame
	offset    int64 // of the frame
}

func (r *payloadReader) Read(p []byte) (int, error) {
	if r.got == r.want {
		return 0, io.EOF
	}
	n, err := io.ReadFull(r.in, p[:min(int64(len(p)), r.want.length-r.got.length)])
	if err != nil {
		return 0, cutShort(err, r.offset)
	}
	r.got = frame{r.got.length + int64(n), crc32.Update(r.got.sum, castagnoli, p[:n])}
	if r.got.length == r.want.length && r.got != r.want {
		return 0, corruptAt(r.offset)
	}
	return n, nil
}

func (e *extent) readSnapshot() (io.Reader, int64) {
	size := e.snapshot.length
	in := bufio.NewReaderSize(io.NewSectionReader(e.file, e.start-size, size), int(min(readSize, size)))
	return &payloadReader{in: in, want: e.snapshot, offset: e.start - size - frameSize}, size
}

// readEntries gives each live entry above after and up to upTo.
func (e *extent) readEntries(after, upTo Index, each func(entry []byte) error) error {
	if after >= upTo {
		return nil
	}
	if after < e.base || upTo > e.last() {
		return fmt.Errorf("the journal holds entries %d to %d, not %d to %d", e.base+1, e.last(), after+1, upTo)
	}
	from, to := count(after-e.base), count(upTo-e.base)
	r := e.frames(e.start, e.end) // one for all the runs, since a donor's garbage piles up beside a large state
	for i := e.runsBefore(from+1) - 1; from < to; i++ {
		stop, end := to, e.end
		if i+1 < len(e.runs) {
			stop, end = min(to, e.runs[i+1].after), e.runs[i+1].offset
		}
		r.offset, r.end = e.runs[i].offset, end
		r.in.Reset(io.NewSectionReader(e.file, r.offset, end-r.offset))
		if err := r.entries(from-e.runs[i].after, stop-from, each); err != nil {
			return err
		}
		from = stop
	}
	return nil
}

// entries passes over skip entries, and gives the next n.
func (r *frameReader) entries(skip, n count, each func(entry []byte) error) error {
	for n > 0 {
		batch, err := r.next()
		if err != nil {
			return err
		}
		for _, rest, _ := cutControl(batch); len(rest) > 0 && n > 0; {
			var entry []byte
			var ok bool
			if entry, rest, ok = cutEntry(rest); !ok {
				return errMalformed
			}
			if skip > 0 {
				skip--
				continue
			}
			if err := each(entry); err != nil {
				return err
			}
			n--
		}
	}
	return nil
}
