package backup

import (
	"errors"
	"hash/crc32"
	"io"

	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Write writes a whole backup. After an error there is no trailer, so what was written cannot be restored.
func Write(to io.Writer, h *Header, snapshot io.WriterTo) error {
	header := record.Append(nil, h)
	if len(header) > maxChunk {
		return errors.New("the backup's header is too large")
	}
	front := le.AppendUint32([]byte(magic), version)
	w := &writer{to: to, sum: crc32.Checksum(front, castagnoli), chunk: make([]byte, 4)}
	w.put(le.AppendUint32(front, w.sum))
	w.chunk = append(w.chunk, header...)
	w.flush()
	if _, err := snapshot.WriteTo(w); w.err == nil && err != nil {
		return err
	}
	if len(w.chunk) > 4 {
		w.flush()
	}
	w.flush()
	return w.err
}

// writer cuts what it is given into chunks.
type writer struct {
	to    io.Writer
	sum   uint32
	chunk []byte // begins with room for the length
	err   error
}

func (w *writer) Write(p []byte) (n int, err error) {
	for n < len(p) && w.err == nil {
		part := p[n:min(len(p), n+4+maxChunk-len(w.chunk))]
		if w.chunk, n = append(w.chunk, part...), n+len(part); len(w.chunk) == 4+maxChunk {
			w.flush()
		}
	}
	return n, w.err
}

func (w *writer) flush() {
	le.PutUint32(w.chunk, uint32(len(w.chunk)-4))
	w.sum = crc32.Update(w.sum, castagnoli, w.chunk)
	w.chunk = le.AppendUint32(w.chunk, w.sum)
	w.put(w.chunk)
	w.chunk = w.chunk[:4]
}

func (w *writer) put(b []byte) {
	if w.err != nil {
		return
	}
	var n int
	if n, w.err = w.to.Write(b); w.err == nil && n < len(b) {
		w.err = io.ErrShortWrite
	}
}
