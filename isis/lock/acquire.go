package lock

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// Lock waits until all earlier requests for the name are gone, and then holds it alone. ctx bounds the wait only.
// After an error there is nothing to unlock.
//
// The wait outlasts a stall. It outlasts an exclusion too, but then starts again at the back of the queue.
func (t *Table) Lock(ctx context.Context, name string) (*Hold, error) {
	return t.acquire(ctx, request{Name: name})
}

// RLock is Lock for a reader, which shares the name with other readers. It does not overtake a waiting writer.
func (t *Table) RLock(ctx context.Context, name string) (*Hold, error) {
	return t.acquire(ctx, request{Name: name, Shared: true})
}

// TryLock is Lock, but fails with [ErrHeld] unless the name is free. It still waits for the network.
func (t *Table) TryLock(ctx context.Context, name string) (*Hold, error) {
	return t.acquire(ctx, request{Name: name, Try: true})
}

// errRequeue means that a request ended with the process that made it.
var errRequeue = errors.New("lock: request lost with its process")

func (t *Table) acquire(ctx context.Context, r request) (*Hold, error) {
	if len(r.Name) > maxName {
		return nil, fmt.Errorf("%w: a lock's name has %d bytes, and the limit is %d", isis.ErrTooLarge, len(r.Name), maxName)
	}
	for {
		h, err := t.attempt(ctx, r)
		if err == nil {
			return h, nil
		}
		if !errors.Is(err, errRequeue) {
			return nil, fmt.Errorf("locking %q in %q: %w", r.Name, t.group, err)
		}
	}
}

// attempt queues a request once. Whatever it queues is either returned as a hold, or withdrawn.
func (t *Table) attempt(ctx context.Context, r request) (*Hold, error) {
	if ctx.Err() != nil {
		return nil, t.interrupted(ctx)
	}
	count, err := t.admit()
	if err != nil {
		return nil, err
	}
	process, err := t.serving(ctx)
	if err != nil {
		t.retire()
		return nil, err
	}
	r.ID = newRequestID(count, process.FailAfter())
	granted, stop := t.waiters.expect(ownedID{process.ID(), r.ID})
	defer stop()
	queued, err := t.ops.enqueue.Start(ctx, t.replica, r)
	if err != nil {
		t.retire()
		return nil, err
	}
	token, err := t.awaitGrant(ctx, process, queued, granted)
	if err == nil {
		err = t.awaitUse(ctx, process, r)
	}
	if err == nil {
		return t.newHold(r, token, process), nil
	}

	withdrawn := make(chan struct{})
	t.spawn(func() {
		defer close(withdrawn)
		if _, err := queued.Result(); err == nil { // otherwise it was refused, or goes with its process
			_ = t.release(r)
		}
		t.retire()
	})
	if r.Try && errors.Is(err, errRequeue) { // the next attempt must not find this one in its way
		select {
		case <-withdrawn:
		case <-ctx.Done():
		case <-t.Done():
		}
	}
	return nil, err
}

// awaitGrant needs the request to be granted to the process whose FailAfter it announces. If that process ended just
// before the request was sent, the request went out from the next one, and must be made again.
func (t *Table) awaitGrant(
	ctx context.Context, process *isis.Process, queued *replica.Pending[isis.ProcessID], granted <-chan Token,
) (Token, error) {
	if _, err := receive(ctx, t, process, queued.Done()); err != nil {
		return Token{}, err
	}
	if _, err := queued.Result(); errors.Is(err, isis.ErrIndeterminate) {
		return Token{}, errRequeue
	} else if err != nil {
		return Token{}, err
	}
	return receive(ctx, t, process, granted)
}

// awaitUse waits until a granted request is safe to use: no failed holder is still within its grace, and the site has a
// majority. It asks the process about that, which learns of a stall before the replica does.
func (t *Table) awaitUse(ctx context.Context, process *isis.Process, r request) error {
	if wait := t.graces.beforeUse(r); wait > 0 {
		if r.Try {
			return ErrHeld
		}
		if _, err := receive(ctx, t, process, time.After(wait)); err != nil {
			return err
		}
	}
	for {
		changed, stalled := process.Quorum()
		if stalled == nil {
			return nil
		}
		if _, err := receive(ctx, t, process, changed); err != nil {
			return err
		}
	}
}

// receive waits for a channel on behalf of a request, for as long as that request's process lives.
func receive[T any](ctx context.Context, t *Table, process *isis.Process, from <-chan T) (value T, err error) {
	select {
	case value = <-from:
	case <-process.Done():
	case <-ctx.Done():
		return value, t.interrupted(ctx)
	case <-t.Done():
		return value, t.Err()
	}
	if process.Err() != nil {
		return value, errRequeue
	}
	return value, nil
}

// release waits through stalls. It fails only if the process has ended, which frees its requests too.
func (t *Table) release(r request) error {
	_, err := t.ops.release.Do(t.life, t.replica, request{Name: r.Name, ID: r.ID})
	return err
}

// admit numbers a request, and counts it toward the limit on requests until retire is called.
func (t *Table) admit() (count uint64, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.life.Err() != nil {
		return 0, context.Cause(t.life)
	}
	if t.requests == maxRequests {
		return 0, fmt.Errorf("%w: this member already holds or awaits %d locks", isis.ErrBackpressure, maxRequests)
	}
	t.requests++
	t.made++
	return t.made, nil
}

func (t *Table) retire() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.requests--
}
