package isis

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/site/seam"
)

// Want is how many replies a call waits for.
type Want struct {
	rule wantRule
	n    int
}

type wantRule uint8

const (
	wantFirst wantRule = iota
	wantMajority
	wantAll
)

var (
	// All waits for every destination that has not failed or declined, and needs at least one reply.
	All = Want{rule: wantAll}
	// Majority waits for more than half of the destinations, counted in the views in which the call was delivered.
	Majority = Want{rule: wantMajority}
)

// First waits for n replies, which must be at least one.
func First(n int) Want { return Want{n: n} }

// Reply is one process's answer to a call.
type Reply struct {
	From ProcessID
	Body []byte // read-only
}

// Call casts a message, and returns as soon as it has the replies that it wants, in the order in which they came. Each
// process counts once, however many of the groups it is in. One that fails, closes or declines is not waited for.
//
// If the number can no longer be reached, the error matches [ErrTooFewReplies]. With that error or any other, Call
// returns the replies that it has. If the message was sent, the error also matches [ErrIndeterminate].
//
// Replies do not queue behind this process's handlers, so a handler may call other processes. A call from a handler to
// its own process, or to a group that it is in, fails with [ErrWouldDeadlock]. Handlers of two processes that call each
// other wait until a ctx ends.
func (p *Process) Call(ctx context.Context, kind Kind, to Dest, body []byte, want Want, opts ...Option) ([]Reply, error) {
	if kind < CBCAST || kind > GBCAST {
		return nil, fmt.Errorf("isis: a call needs CBCAST, ABCAST or GBCAST, not %v", kind)
	}
	if want.rule == wantFirst && want.n < 1 {
		return nil, errors.New("isis: a call must want All, Majority, or First(n) with n at least 1; to want no reply, cast")
	}
	h := heading{class: classMessages, kind: kind, to: to}
	h.apply(opts)
	handler := p.handlerOf(ctx)

	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.admit(ctx, &h, len(body)); err != nil {
		return nil, err
	}
	if handler == p && p.isAmong(to) {
		return nil, fmt.Errorf("%w: a handler of process %s called %s, and would wait for its own process to deliver that; cast, or call from another goroutine with a context that is not the handler's",
			ErrWouldDeadlock, p.id, to)
	}
	if len(p.calls.open) >= maxPending {
		return nil, p.blameStall(fmt.Errorf("%w: not sent to %s, because process %s has %d calls pending, which is the limit", ErrBackpressure, to, p.id, maxPending))
	}

	c := p.calls.add(want)
	p.out.put(&h, &record{tag: tagCall, call: c.number, body: body})
	p.calls.ticket(p.out.batch, c)
	p.wakeSite()
	for _, opt := range opts {
		seam.Queued(opt.optionSeam)
	}
	err := p.await(ctx, handler, c.done)
	delete(p.calls.open, c.number)
	switch {
	case err != nil:
		return c.replies, indeterminate(fmt.Errorf("isis: calling %s, with %d replies so far: %w", to, len(c.replies), err))
	case c.satisfied():
		return c.replies, nil
	case c.addressed > 0:
		return c.replies, indeterminate(fmt.Errorf("%w: the call to %s needs %d, and of its %d destinations %d replied, %d declined and %d ended",
			ErrTooFewReplies, to, c.needed(), c.addressed, len(c.replies), c.declined, c.addressed-len(c.replies)-c.declined-len(c.awaited)))
	case len(to.lists().Groups) > 0:
		return nil, fmt.Errorf("%w: the call to %s reached nobody (%w)", ErrNoGroup, to, ErrTooFewReplies)
	}
	return nil, fmt.Errorf("%w: %s has ended", ErrTooFewReplies, to)
}

// isAmong tells whether a message sent now may come to this process. It needs mu.
func (p *Process) isAmong(dest Dest) bool {
	to := dest.lists()
	return slices.Contains(to.Processes, p.id.raw()) ||
		slices.ContainsFunc(to.Groups, func(name string) bool { g := p.groups[name]; return g != nil && !g.leaveSent })
}
