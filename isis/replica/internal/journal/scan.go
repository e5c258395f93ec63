package journal

import (
	"bytes"
	"errors"
	"io"
)

var errMalformed = damaged("the journal has a malformed batch")

// scanned is what a pass over a journal file found. After an error it holds as much as was read before.
type scanned struct {
	extent
	identity     string
	sealed, size int64
	tornTail     bool
}

// scan verifies a whole file, holding one batch in memory at a time.
func scan(file *sharedFile) (s scanned, err error) {
	s.file = file
	if s.size, err = file.Size(); err != nil {
		return s, err
	}
	front := make([]byte, headerSize)
	n, err := file.ReadAt(front, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return s, err
	}
	h, err := parseHeader(front[:n])
	if err != nil {
		return s, err
	}
	s.salt, s.tentative, s.sealed = h.salt, h.tentative, h.sealed

	frames := s.frames(headerSize, s.size)
	identity, err := frames.next()
	if err != nil {
		return s, err
	}
	s.identity = string(identity)
	if s.snapshot, err = frames.skip(); err != nil {
		return s, err
	}
	s.start, s.end = frames.offset, frames.offset
	if err := s.scanBatches(frames); err != nil {
		return s, err
	}
	if uint64(s.end) < uint64(s.sealed) {
		return s, corruptAt(s.end)
	}
	return s, s.scanTail()
}

// scanBatches stops at the first frame that is not intact.
func (s *scanned) scanBatches(frames *frameReader) error {
	for {
		batch, err := frames.next()
		if errors.Is(err, ErrDamaged) {
			return nil
		} else if err != nil {
			return err
		}
		c, rest, controlled := cutControl(batch)
		var n count
		for ; len(rest) > 0; n++ {
			var ok bool
			if _, rest, ok = cutEntry(rest); !ok {
				return errMalformed
			}
		}
		if !controlled {
			c = control{s.live, s.live + n}
		} else if !s.tentative || c.kept > s.live || c.kept < s.committed || c.committed > c.kept+n {
			return errMalformed
		}
		s.add(c, n, frames.offset-s.end)
	}
}

// scanTail looks at what follows the last intact frame. A crash cannot leave another intact one there.
func (s *scanned) scanTail() error {
	buffer := make([]byte, min(readSize+frameSize, s.size-s.end))
	for at := s.end; at < s.size; at += readSize {
		b := buffer[:min(int64(len(buffer)), s.size-at)]
		if n, err := s.file.ReadAt(b, at); n < len(b) {
			return cutShort(err, at)
		}
		if bytes.Equal(b, zeros[:len(b)]) {
			continue
		}
		s.tornTail = true
		for i := 0; i+frameSize < len(b); i++ {
			offset := at + int64(i)
			if le.Uint64(b[i:]) == 0 { // no batch is empty
				continue
			}
			if _, ok := s.salt.parseFrame(b[i:], offset, s.size); !ok {
				continue
			}
			if _, err := s.frames(offset, s.size).skip(); err == nil {
				return damaged("the journal is corrupt between bytes %d and %d", s.end, offset)
			} else if !errors.Is(err, ErrDamaged) {
				return err
			}
		}
	}
	return nil
}
