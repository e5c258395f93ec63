package lock

import (
	"context"
	"errors"
	"fmt"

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
func (t *Table) attempt(ctx context.Context, r request) (h *Hold, err error) {
	if ctx.Err() != nil {
		return nil, t.interrupted(ctx)
	}
	if r.ID, err = t.admit(); err != nil {
		return nil, err
	}
	queued, err := enqueueOp.Start(ctx, t.replica, r)
	if err != nil {
		t.retire()
		return nil, err
	}
	if h, err = t.awaitGrant(ctx, r, queued); err != nil {
		t.spawn(func() {
			if _, err := queued.Result(); err == nil { // otherwise it was refused, or goes with its process
				_ = t.release(r)
			}
			t.retire()
		})
	}
	return h, err
}

func (t *Table) awaitGrant(ctx context.Context, r request, queued *replica.Pending[isis.ProcessID]) (*Hold, error) {
	select {
	case <-queued.Done():
	case <-ctx.Done():
		return nil, t.interrupted(ctx)
	}
	owner, err := queued.Result()
	if errors.Is(err, isis.ErrIndeterminate) {
		return nil, errRequeue
	} else if err != nil {
		return nil, err
	}

	var token Token
	var process *isis.Process
	for {
		if process = t.replica.Process(); process.ID() != owner {
			return nil, errRequeue
		}
		// The grant may have come just before a stall, which the replica is slower to report than its process.
		changed, err := process.Quorum()
		switch {
		case process.Err() != nil:
			return nil, errRequeue
		case err != nil:
			select {
			case <-changed:
			case <-ctx.Done():
				return nil, fmt.Errorf("%w: %w", ctx.Err(), err)
			}
		case token != Token{}:
			return t.newHold(r, token, process), nil
		default:
			err := t.await(ctx, func(s *state) bool {
				token = s.token(owner, r)
				return token != Token{} || process.Err() != nil
			})
			if err != nil {
				return nil, err
			}
		}
	}
}

// release waits through stalls. It fails only if the process has ended, which frees its requests too.
func (t *Table) release(r request) error {
	_, err := releaseOp.Do(t.life, t.replica, request{Name: r.Name, ID: r.ID})
	return err
}

// admit numbers a request, which counts toward the limit until retire.
func (t *Table) admit() (id uint64, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.life.Err() != nil {
		return 0, context.Cause(t.life)
	}
	if t.requests == maxRequests {
		return 0, fmt.Errorf("%w: this member already holds or awaits %d locks", isis.ErrBackpressure, maxRequests)
	}
	t.requests++
	t.lastID++
	return t.lastID, nil
}

func (t *Table) retire() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.requests--
}
