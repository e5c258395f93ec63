package replica

import (
	"context"
	"errors"

	"github.com/isis-go/toolkit/isis"
)

// The bodies of these arrive within minutes; the signatures are final.

var errUnwritten = errors.New("replica: not written yet")

// Replica is one copy of a replicated S.
type Replica[S any] struct{}

// Open joins or creates the group, and returns once the replica serves. ctx bounds the wait only.
func Open[S any](ctx context.Context, host Host, group string, t *Type[S], opts ...Option) (*Replica[S], error) {
	return nil, errUnwritten
}

// Read runs read on the local state, under a read lock.
func (r *Replica[S]) Read(ctx context.Context, read func(state *S), opts ...ReadOption) error {
	return errUnwritten
}

// Changed is closed at the next change of the local state. Take it before reading.
func (r *Replica[S]) Changed() <-chan struct{} { return nil }

// Status is nil while the replica serves, else why not (stalled, rejoining, *WaitingError, closed).
func (r *Replica[S]) Status() (changed <-chan struct{}, err error) { return nil, errUnwritten }

// Process is the process that the replica last served as: its ID is Call.From, and it has Done and Quorum.
func (r *Replica[S]) Process() *isis.Process { return nil }

// Done is closed when the replica has ended for good.
func (r *Replica[S]) Done() <-chan struct{} { return nil }

// Close withdraws waiting operations and leaves.
func (r *Replica[S]) Close() error { return errUnwritten }

// Do is Start, and waits. If ctx ends it cancels, and waits on for the exact outcome; only a stall or an exclusion
// gives isis.ErrIndeterminate.
func (o Op[S, A, R]) Do(ctx context.Context, r *Replica[S], arg A) (result R, err error) {
	return result, errUnwritten
}

// Start sends the operation once the replica serves. An error means that it never takes effect.
func (o Op[S, A, R]) Start(ctx context.Context, r *Replica[S], arg A) (*Pending[R], error) {
	return nil, errUnwritten
}

// Pending is an operation under way.
type Pending[R any] struct{}

// Done is closed once Result would not wait.
func (p *Pending[R]) Done() <-chan struct{} { return nil }

// Result waits, through stalls too: the result, ErrWithdrawn, or isis.ErrIndeterminate if the process ended.
func (p *Pending[R]) Result() (result R, err error) { return result, errUnwritten }

// Cancel asks to withdraw a guarded operation. It does not wait.
func (p *Pending[R]) Cancel() {}
