package isis

import (
	"context"
	"io"

	"github.com/isis-go/toolkit/internal/chunks"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/internal/wire"
)

// stream is the state as it comes from one donor. Its fields are under the process's mu.
type stream struct {
	transfer *transfer
	donor    ids.ProcessID
	chunks   [][]byte      // the credit bounds them
	end      error         // io.EOF once the whole state has come
	current  []byte        // the chunk that is being read
	read     int           // bytes finished with and not yet granted again
	ready    chan struct{} // nudged when chunks or end changes
}

func (s *stream) grant(credit int) {
	t := s.transfer
	t.group.process.sendState(t.id, s.donor, wire.AppendUint(t.id.header(stateCredit), credit))
}

func (s *stream) fail(err error) {
	s.chunks, s.end = nil, err
	pulse.Nudge(s.ready)
}

// next finishes with the last chunk, and waits for another.
func (s *stream) next() ([]byte, error) {
	t, p := s.transfer, s.transfer.group.process
	p.watchdog.pause()
	defer p.watchdog.resume()
	p.mu.Lock()
	defer p.mu.Unlock()
	chunks.Done(s.current)
	if s.read += len(s.current); s.read >= stateWindow/4 && s.end == nil && t.ctx.Err() == nil {
		s.grant(s.read)
		s.read = 0
	}
	s.current = nil
	for len(s.chunks) == 0 && s.end == nil && t.ctx.Err() == nil {
		p.mu.Unlock()
		select {
		case <-s.ready:
		case <-t.ctx.Done():
		}
		p.mu.Lock()
	}
	if t.ctx.Err() != nil {
		return nil, context.Cause(t.ctx)
	}
	if len(s.chunks) == 0 {
		pulse.Nudge(s.ready) // for any other reader
		return nil, s.end
	}
	s.current = s.chunks[0]
	s.chunks[0], s.chunks = nil, s.chunks[1:]
	return s.current, nil
}

// stateReader is what Restore reads.
type stateReader struct {
	stream *stream
	chunk  []byte
}

func (r *stateReader) Read(b []byte) (n int, err error) {
	for len(r.chunk) == 0 && len(b) > 0 {
		if r.chunk, err = r.stream.next(); err != nil {
			return 0, err
		}
	}
	r.stream.transfer.group.process.watchdog.progress.Add(1)
	n = copy(b, r.chunk)
	r.chunk = r.chunk[n:]
	return n, nil
}

// WriteTo spares io.Copy a copy.
func (r *stateReader) WriteTo(w io.Writer) (total int64, err error) {
	for {
		if len(r.chunk) > 0 {
			n, err := w.Write(r.chunk)
			r.chunk, total = r.chunk[n:], total+int64(n)
			if err == nil && len(r.chunk) > 0 {
				err = io.ErrShortWrite
			}
			if err != nil {
				return total, err
			}
		}
		if r.chunk, err = r.stream.next(); err == io.EOF {
			return total, nil
		} else if err != nil {
			return total, err
		}
	}
}
