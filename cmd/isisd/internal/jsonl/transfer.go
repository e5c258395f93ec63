package jsonl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/isis-go/toolkit/isis"
)

const (
	maxHeld    = 256 << 20 // the state that one client may have waiting in the daemon
	stateChunk = 256 << 10
)

// transfer is a client's state for one joiner. The client sends it as soon as it is asked, so that it need not keep
// old states, and it waits here until this member is chosen as the donor or is not needed.
type transfer struct {
	s       *session
	number  uint64
	changed chan struct{} // has room for one signal

	// Guarded by s.mu.
	chunks [][]byte
	err    error // io.EOF once the client has sent all
}

func (s *session) snapshotOf(group string) func(context.Context) (io.WriterTo, error) {
	return func(ctx context.Context) (io.WriterTo, error) {
		s.mu.Lock()
		s.serial++
		t := &transfer{s: s, number: s.serial, changed: make(chan struct{}, 1)}
		s.transfers[t.number] = t
		s.mu.Unlock()
		s.out.send(ctx, notice{Event: "snapshot", Group: group, Transfer: t.number})
		return t, nil
	}
}

func (s *session) addState(r *request) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.transfers[r.transfer]
	switch {
	case r.transfer == 0 || r.transfer > s.serial:
		return badRequest("there has been no snapshot event with transfer %d", r.transfer)
	case t == nil:
		return nil // the joiner has its state from another member, or has gone
	case t.err != nil:
		return badRequest("transfer %d has ended: every part but the last needs \"more\":true", r.transfer)
	case s.held+costOf(r.body) > maxHeld:
		t.settle(fmt.Errorf("%w: a client may have at most %d bytes of state waiting", isis.ErrTooLarge, maxHeld))
		return t.err
	}
	s.held += costOf(r.body)
	t.chunks = append(t.chunks, r.body)
	if r.more {
		t.settle(nil)
	} else {
		t.settle(io.EOF)
	}
	return nil
}

// costOf charges for the bookkeeping too, so that empty parts are bounded as well.
func costOf(chunk []byte) int { return len(chunk) + 64 }

// settle records the first outcome, and wakes WriteTo. The caller holds s.mu.
func (t *transfer) settle(err error) {
	if t.err == nil {
		t.err = err
	}
	select {
	case t.changed <- struct{}{}:
	default:
	}
}

func (t *transfer) take() ([][]byte, error) {
	t.s.mu.Lock()
	defer t.s.mu.Unlock()
	chunks := t.chunks
	t.chunks = nil
	for _, chunk := range chunks {
		t.s.held -= costOf(chunk)
	}
	return chunks, t.err
}

// WriteTo passes the state on as it comes.
func (t *transfer) WriteTo(w io.Writer) (total int64, err error) {
	for {
		chunks, outcome := t.take()
		for _, chunk := range chunks {
			n, err := w.Write(chunk)
			if total += int64(n); err != nil {
				return total, err
			}
		}
		if errors.Is(outcome, io.EOF) {
			return total, nil
		} else if outcome != nil {
			return total, outcome
		}
		select {
		case <-t.changed:
		case <-t.s.process.Done(): // and not the session: an error before then would fail the join, and not just this donor
			return total, t.s.process.Err()
		case <-time.After(t.s.stallAfter):
			return total, fmt.Errorf("the client sent no state for %v", t.s.stallAfter)
		}
	}
}

// Close frees what is held.
func (t *transfer) Close() error {
	t.s.mu.Lock()
	delete(t.s.transfers, t.number)
	t.settle(io.ErrClosedPipe)
	t.s.mu.Unlock()
	_, _ = t.take()
	return nil
}

func (s *session) restoreOf(group string) func(context.Context, io.Reader) error {
	return func(ctx context.Context, r io.Reader) error {
		s.out.send(ctx, notice{Event: "restore", Group: group})
		for {
			chunk, err := io.ReadAll(io.LimitReader(r, stateChunk))
			if err != nil {
				return err
			}
			if len(chunk) == 0 {
				s.out.send(ctx, notice{Event: "restored", Group: group})
				return nil
			}
			s.out.send(ctx, notice{Event: "state", Group: group, body: bodyOf(chunk)})
		}
	}
}
