package replica

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// Do applies the operation at every replica, and returns its result.
//
// If some replica runs a version of the Type that lacks the operation, or a field that is set in arg, the error matches
// [ErrNotEverywhere]. If the operation or its guard panics, it matches [ErrPanicked].
//
// If ctx ends first, Do cancels the operation and waits to learn which came first. So it returns either the result, or
// an error after which the operation never takes effect. The exception matches [isis.ErrIndeterminate]: the site was
// excluded, the group lost its majority of copies, or ctx ended while it was stalled. To wait through a stall, or not
// at all, use [Op.Start].
func (o Op[S, A, R]) Do(ctx context.Context, r *Replica[S], arg A) (result R, err error) {
	t, err := o.start(ctx, r, &arg)
	if err != nil {
		return result, err
	}
	p := Pending[R]{t}
	if ctx.Done() == nil {
		return p.Result()
	}
	select {
	case <-p.Done():
		return p.Result()
	case <-ctx.Done():
	}
	p.Cancel()
	if err := p.ticket.session.awaitOutcome(context.Background(), p.ticket); err != nil {
		return result, indeterminate(fmt.Errorf("%w (%w)", err, ctx.Err()))
	}
	if result, err = p.Result(); errors.Is(err, ErrWithdrawn) {
		err = fmt.Errorf("%w (%w)", err, ctx.Err())
	}
	return result, err
}

// Start sends the operation, and does not wait for it. Those that one goroutine starts keep their order. ctx bounds the
// wait for flow control and for the replica to serve. After an error, the operation never takes effect.
func (o Op[S, A, R]) Start(ctx context.Context, r *Replica[S], arg A) (*Pending[R], error) {
	t, err := o.start(ctx, r, &arg)
	if err != nil {
		return nil, err
	}
	return &Pending[R]{t}, nil
}

func (o Op[S, A, R]) start(ctx context.Context, r *Replica[S], arg *A) (*ticket, error) {
	if o.typ != r.program.Type || r.program.ops[o.name] == nil {
		return nil, fmt.Errorf("replica: operation %q was not defined for the Type of group %q", o.name, r.group)
	}
	coder, room := o.definition.coder, borrow()
	defer room.giveBack()
	var err error
	if room.bytes, err = coder.Append(room.bytes, arg, codec.Full); err != nil {
		return nil, fmt.Errorf("replica: the argument of operation %q cannot be encoded: %w", o.name, err)
	}
	lower := func() ([]byte, error) { return coder.Append(nil, arg, codec.Release) }
	q := quorum.Request{Kind: quorum.KindOp, Op: o.name, Arg: room.bytes}
	t, err := r.submit(ctx, q, o.guarded, lower)
	if !errors.Is(err, ErrNotEverywhere) {
		return t, err
	}
	// The caller may know of an upgrade that this replica has yet to hear of.
	s, stalled := r.barrier(ctx)
	if stalled != nil {
		return nil, err
	}
	s.levelStale.Store(true)
	return r.submit(ctx, q, o.guarded, lower)
}

// submit sends a request in the session that serves. One that could not be sent because its session was ending goes in
// the next.
func (r *Replica[S]) submit(ctx context.Context, q quorum.Request, guarded bool, lower downgrade) (*ticket, error) {
	for {
		s, changed, err := r.awaitServing(ctx)
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return nil, err
		}
		t, err := s.send(ctx, q, guarded, lower)
		if err == nil || errors.Is(err, isis.ErrIndeterminate) || s.ctx.Err() == nil && s.proc.Err() == nil {
			return t, err
		}
		if err := r.awaitChange(ctx, changed, err); err != nil {
			return nil, err
		}
	}
}

// Pending is an operation under way. It is safe for concurrent use.
type Pending[R any] struct{ ticket *ticket }

// Done is closed once Result would not wait.
func (p *Pending[R]) Done() <-chan struct{} { return p.ticket.done }

// Result waits, through stalls too, for what the operation returned. It gives [ErrWithdrawn] if Cancel came in time, and
// an error that matches [isis.ErrIndeterminate] if the replica's process ended first.
func (p *Pending[R]) Result() (R, error) {
	<-p.ticket.done
	result, _ := p.ticket.result.(R)
	return result, p.ticket.err
}

// Cancel asks to withdraw the operation if it is still waiting for its guard. It does not wait: Result tells.
func (p *Pending[R]) Cancel() { p.ticket.withdraw() }
