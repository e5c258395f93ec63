package replica

import (
	"bytes"
	"context"
	"io"
	"net"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// encoding is a snapshot on its way to a joiner or a backup. With a clone it is encoded as it is sent. Otherwise it is
// encoded at once, so that this replica's own operations do not wait for the reader.
type encoding[S any] struct {
	dialect codec.Dialect
	cancel  context.CancelFunc
	ready   chan struct{}
	clone   *snapshot[S]
	encoded pieces
	err     error
}

// startEncoding takes the state as it will be at an index, and lets edit, if any, change the preamble. It needs logMu.
func (m *member[S]) startEncoding(index quorum.Index, d codec.Dialect, edit func(*preamble)) *encoding[S] {
	ctx, cancel := context.WithCancel(m.ctx)
	e := &encoding[S]{dialect: d, cancel: cancel, ready: make(chan struct{})}
	release := m.hold(index)
	m.helpers.Go(func() {
		defer close(e.ready)
		defer release()
		s, err := m.capture(ctx, index, release)
		if e.err = err; err != nil {
			return
		}
		if edit != nil {
			edit(&s.preamble)
		}
		if s.cloned {
			e.clone = &s
		} else {
			e.err = s.write(contextWriter{ctx, &e.encoded}, d)
		}
	})
	return e
}

func (e *encoding[S]) WriteTo(w io.Writer) (int64, error) {
	if <-e.ready; e.err != nil {
		return 0, e.err
	}
	if e.clone != nil {
		return 0, e.clone.write(w, e.dialect)
	}
	return (*net.Buffers)(&e.encoded).WriteTo(w) // which lets go of each piece in turn
}

func (e *encoding[S]) Close() error {
	e.cancel()
	return nil
}

// pieces grow without copying what they hold.
type pieces [][]byte

func (p *pieces) Write(b []byte) (int, error) {
	*p = append(*p, bytes.Clone(b))
	return len(b), nil
}

// freeze returns a snapshot with all that was answered before the call, and nothing that a crash could undo. edit has
// run by then. The caller closes it.
func (r *Replica[S]) freeze(ctx context.Context, edit func(*preamble)) (e *encoding[S], err error) {
	for {
		var s *session
		if s, err = r.barrier(ctx); err != nil {
			return nil, err
		}
		r.logMu.Lock()
		index, _ := r.log.Taken()
		if s.ctx.Err() == nil {
			e = r.member.startEncoding(index, codec.Full, edit)
		}
		if r.logMu.Unlock(); e == nil {
			continue
		}
		select {
		case <-e.ready:
			if err = e.err; err == nil {
				err = s.awaitStable(ctx, index)
			}
		case <-ctx.Done():
			err = ctx.Err()
		}
		if err == nil {
			return e, nil
		}
		if e.cancel(); s.ctx.Err() == nil || ctx.Err() != nil {
			return nil, err
		}
		e = nil
	}
}
