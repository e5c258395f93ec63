package replica

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/timing"
)

// maxGuarded bounds the guarded operations that one replica has under way, since every replica holds them.
const maxGuarded = 1 << 16

// session is one membership of the group, by one process. It follows that process's requests until they are answered.
type session struct {
	proc   *isis.Process
	joined *isis.Group // set before the session serves
	group  string
	ctx    context.Context // its cause is why the session ended
	end    context.CancelCauseFunc
	router
	audience   atomic.Pointer[audience]
	opened     time.Time
	answerTime *timing.Histogram

	mu       sync.Mutex
	refusal  error // once set, no new request is taken
	last     quorum.Serial
	sent     map[quorum.Serial]*ticket // have no outcome yet
	guarded  int                       // how many of those
	unstable []*ticket                 // have an outcome that is not yet stable; by index
	stable   quorum.Index              // entries up to here may be answered
}

// ticket follows one request.
type ticket struct {
	session *session
	serial  quorum.Serial
	guarded bool
	sentAt  time.Duration // by uptime; 0 if its answer is not timed
	cancel  sync.Once
	index   quorum.Index // of its outcome
	done    chan struct{}
	result  any
	err     error
}

// send returns a ticket unless the request certainly was not sent.
func (s *session) send(ctx context.Context, q quorum.Request, guarded bool, lower downgrade) (_ *ticket, err error) {
	if q.Kind == quorum.KindOp {
		a := s.address()
		defer a.sending.Add(-1)
		if q.Arg, err = s.suit(ctx, a, q, lower); err != nil {
			return nil, err
		}
	}
	t := &ticket{session: s, guarded: guarded, done: make(chan struct{})}
	if q.Kind == quorum.KindOp && !guarded {
		t.sentAt = s.uptime()
	}
	if err := s.register(t); err != nil {
		return nil, err
	}
	q.Serial = t.serial
	if err := s.request(ctx, q); err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.take(t.serial) != nil {
			close(t.done) // leave may be waiting for it
		}
		return nil, err
	}
	return t, nil
}

// uptime is never 0. It is cheaper to read than the time of day.
func (s *session) uptime() time.Duration { return time.Since(s.opened) + 1 }

func (s *session) register(t *ticket) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refusal != nil {
		return s.refusal
	}
	if t.guarded {
		if s.guarded == maxGuarded {
			return fmt.Errorf("%w: this replica of group %q has %d guarded operations waiting", isis.ErrBackpressure, s.group, maxGuarded)
		}
		s.guarded++
	}
	s.last++
	t.serial, s.sent[s.last] = s.last, t
	return nil
}

func (s *session) take(n quorum.Serial) *ticket {
	t := s.sent[n]
	if delete(s.sent, n); t != nil && t.guarded {
		s.guarded--
	}
	return t
}

// withdraw asks the group to drop a guarded operation. It is too late if the guard holds earlier in the group's order.
func (t *ticket) withdraw() {
	if !t.guarded || isClosed(t.done) {
		return
	}
	t.cancel.Do(func() {
		go func() {
			if err := t.session.request(t.session.ctx, quorum.Request{Kind: quorum.KindWithdraw, Serial: t.serial}); err != nil {
				t.session.end(err) // which drops the operation too
			}
		}()
	})
}

// await waits for a request that has no effect.
func (s *session) await(ctx context.Context, t *ticket) error {
	select {
	case <-t.done:
	case <-ctx.Done():
	}
	switch _, stalled := s.proc.Quorum(); {
	case isClosed(t.done) && t.err == nil:
		return nil
	case isClosed(t.done):
		return context.Cause(s.ctx)
	case stalled != nil:
		return fmt.Errorf("%w (%w)", stalled, ctx.Err())
	}
	return ctx.Err()
}

// awaitOutcome waits for as long as an outcome can be expected, and then returns why it cannot.
func (s *session) awaitOutcome(ctx context.Context, t *ticket) error {
	for !isClosed(t.done) {
		changed, stalled := s.proc.Quorum()
		if stalled != nil {
			return stalled
		}
		select {
		case <-t.done:
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// leave refuses new requests, waits to learn the outcome of those under way if it can, and leaves the group.
func (s *session) leave(ctx context.Context, refusal error) {
	s.mu.Lock()
	s.refusal = refusal
	open := slices.AppendSeq(slices.Clone(s.unstable), maps.Values(s.sent))
	s.mu.Unlock()
	for _, t := range open {
		t.withdraw()
	}
	for _, t := range open {
		if s.awaitOutcome(ctx, t) != nil {
			return
		}
	}
	// Unlike closing the process, this lets a joiner finish taking the state from its last holder.
	if _, stalled := s.proc.Quorum(); stalled == nil && s.ctx.Err() == nil {
		_ = s.joined.Leave(ctx) // the process is closed next in any case
	}
}

func (s *session) isLeaving() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.refusal != nil
}

// abandon ends every request of a session that has ended.
func (s *session) abandon() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refusal = context.Cause(s.ctx)
	for _, t := range slices.AppendSeq(s.unstable, maps.Values(s.sent)) {
		t.result, t.err = nil, indeterminate(s.refusal)
		close(t.done)
	}
	s.sent, s.unstable = nil, nil
}

func isClosed(ch <-chan struct{}) bool {
	select {
	case <-ch:
		return true
	default:
		return false
	}
}
