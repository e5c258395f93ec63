// Package jsonl serves the daemon's text protocol, JSON Lines, which docs/protocol.md describes.
//
// A session is a proxy: it drives one isis.Process for its client. One goroutine reads requests, another carries them
// out in order, and the process's handlers turn deliveries into events.
package jsonl

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

// Site is what a session needs of its daemon.
type Site interface {
	Attach(name string, opts ...isis.ProcessOption) (*isis.Process, error)
	Status() isis.Status
	PlanForce() (isis.ForcePlan, error)
	ForcePrimary(ctx context.Context, plan isis.ForcePlan) error
	RaiseLevel(ctx context.Context) error
}

// The reader runs ahead by at most maxAhead requests, and one of them larger than largeRequest.
const (
	maxAhead     = 256
	largeRequest = 16 << 10
)

var (
	errHungUp = errors.New("the client hung up without a close")
	errDone   = errors.New("the client asked to close")
)

type session struct {
	site       Site
	out        *output
	stallAfter time.Duration
	ctx        context.Context
	end        context.CancelCauseFunc
	present    context.Context // also ends once the client is known to have gone
	large      chan struct{}   // holds a token while a large request waits

	// Only the goroutine that carries out requests changes these.
	process *isis.Process
	hasCast bool
	groups  map[string]*isis.Group
	watches map[string]func()
	calls   sync.WaitGroup
	slots   chan struct{} // holds a token for each call in progress

	mu        sync.Mutex
	serial    uint64                   // numbers calls and transfers
	owed      map[uint64]*isis.Message // nil once the client can answer no more
	monitors  map[isis.ProcessID]func()
	transfers map[uint64]*transfer
	held      int // bytes in transfers
}

// Serve speaks with one client until either side has finished, and closes conn. If the client had a process that did
// not end in good order, Serve returns why. Ending ctx ends the session, and the client is told its cause.
func Serve(ctx context.Context, conn net.Conn, site Site, stallAfter time.Duration) error {
	s := &session{
		site: site, stallAfter: stallAfter, large: make(chan struct{}, 1), slots: make(chan struct{}, maxCalls),
		groups: map[string]*isis.Group{}, watches: map[string]func(){}, owed: map[uint64]*isis.Message{},
		monitors: map[isis.ProcessID]func(){}, transfers: map[uint64]*transfer{},
	}
	s.ctx, s.end = context.WithCancelCause(ctx)
	s.out = newOutput(conn, stallAfter, s.end)
	requests := make(chan *request, maxAhead)
	var reader sync.WaitGroup
	var gone context.CancelFunc
	s.present, gone = context.WithCancel(s.ctx)
	reader.Go(func() {
		defer gone()
		s.read(conn, requests)
		s.awaitHangUp(conn)
	})

	s.work(requests)
	cause := context.Cause(s.ctx)
	hungUp, done := errors.Is(cause, errHungUp), errors.Is(cause, errDone)
	if s.process != nil && !done {
		seam.Fail(s.process)
	}
	s.calls.Wait()
	var last []byte
	if !hungUp && !done {
		last = encode(notice{Event: "closed", failure: failureOf(cause)})
	}
	s.out.finish(last)
	stopReading(conn)
	reader.Wait()
	_ = conn.Close()
	if s.process == nil || done {
		return nil
	}
	return fmt.Errorf("process %q failed: %w", s.process.ID(), cause)
}

// drainFor bounds the last reads on a system where shutting the input does not end them.
const drainFor = 5 * time.Second

// stopReading makes reads fail once they have taken what has arrived. Closing with that unread would give the client a
// reset in place of the end.
func stopReading(conn net.Conn) {
	half, ok := conn.(interface{ CloseRead() error })
	if !ok || half.CloseRead() != nil || conn.SetReadDeadline(time.Now().Add(drainFor)) != nil {
		_ = conn.Close()
	}
}

func (s *session) read(conn net.Conn, requests chan<- *request) {
	defer close(requests)
	for in := bufio.NewReaderSize(conn, largeRequest); ; {
		r, err := readRequest(in, maxLine)
		switch {
		case err != nil:
			return
		case r.err == nil && r.op == "state":
			// It must not wait behind a join, which may itself be waiting for a client that waits for this state.
			s.answer(r, answer{}, s.addState(r))
			continue
		case r.size > largeRequest && !put(s.ctx, s.large, struct{}{}), !put(s.ctx, requests, r):
			_, _ = io.Copy(io.Discard, conn) // a client that is stuck writing cannot read why the session ended
			return
		}
	}
}

func put[T any](ctx context.Context, c chan<- T, v T) bool {
	select {
	case c <- v:
		return true
	case <-ctx.Done():
		return false
	}
}

// work carries out requests until the session ends.
func (s *session) work(requests <-chan *request) {
	for s.ctx.Err() == nil {
		select {
		case r, ok := <-requests:
			if !ok {
				s.declineAll()
				s.awaitCalls()
				s.awaitEchoes()
				s.end(errHungUp)
				return
			}
			if r.size > largeRequest {
				<-s.large
			}
			s.perform(r)
		case <-s.ctx.Done():
		}
	}
}

// awaitCalls waits for the answers that a client is owed after it has stopped writing, while it is there to read them.
func (s *session) awaitCalls() {
	for range maxCalls {
		if !put(s.present, s.slots, struct{}{}) {
			return
		}
	}
}

// awaitEchoes lets a client that has stopped writing see its own last casts, by sending a marker after them. Only a
// GBCAST follows those of every label.
func (s *session) awaitEchoes() {
	if s.hasCast && s.present.Err() == nil {
		self := isis.ToProcess(s.process.ID())
		_, _ = s.process.Call(s.present, isis.GBCAST, self, nil, isis.All, isis.Label(markerLabel)) // declined
	}
}

// markerLabel is not UTF-8, so no request can name it.
const markerLabel = "\xff"

// awaitHangUp returns once a client that has stopped writing has stopped reading too. Only a write tells, and an empty
// one will do.
func (s *session) awaitHangUp(conn net.Conn) {
	probes := time.NewTicker(20 * time.Millisecond)
	defer probes.Stop()
	for s.ctx.Err() == nil {
		_ = conn.SetWriteDeadline(time.Now().Add(s.stallAfter))
		if _, err := conn.Write(nil); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			return
		}
		select {
		case <-probes.C:
		case <-s.ctx.Done():
		}
	}
}

// answer reports an error always, and success if the request has an id.
func (s *session) answer(r *request, a answer, err error) {
	if err == nil && r.id == nil {
		return
	}
	if cause := context.Cause(s.ctx); errors.Is(err, context.Canceled) && cause != nil {
		err = fmt.Errorf("%w: %w", cause, err)
	}
	a.ID, a.OK, a.failure = r.id, err == nil, failureOf(err)
	s.out.send(s.ctx, a)
}
