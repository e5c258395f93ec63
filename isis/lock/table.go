package lock

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// The errors of this package match these, and those of packages isis and replica, with [errors.Is].
var (
	// ErrHeld means that [Table.TryLock] would have had to wait.
	ErrHeld = errors.New("lock: held")
	// ErrLost means that a lock may have passed to another while it was held. The error also matches the cause, such as
	// [isis.ErrNoQuorum].
	ErrLost = errors.New("lock: lost")
)

const (
	maxName     = 255
	maxValue    = 4 << 10
	maxRequests = 1 << 16
)

// Option configures a table.
type Option struct{ apply func(*Table) }

// Grace sets how long the locks of a failed member stay taken, and how long a new group waits before its first grant.
// In that time a holder that was only cut off finds out, and stops. The default is one second, which suits the default
// FailAfter: keep it at half of that or more, and the same at all members, for the shortest counts. With 0, only tokens
// keep a cut-off holder from its successor.
func Grace(d time.Duration) Option { return Option{func(t *Table) { t.grace = d }} }

// Table is one member's handle on a set of named locks. It rejoins by itself after an exclusion, and is safe for
// concurrent use. Locks are not reentrant: two requests through one Table compete like any others.
type Table struct {
	group   string
	grace   time.Duration
	replica *replica.Replica[state]

	life  context.Context // ends when the table does, and with it every hold
	end   context.CancelCauseFunc
	tasks sync.WaitGroup

	mu       sync.Mutex
	lastID   uint64
	requests int // that may be in a queue
}

// Open joins the group that keeps the table, or creates it and waits out the [Grace]. ctx bounds the wait only.
func Open(ctx context.Context, host replica.Host, group string, opts ...Option) (*Table, error) {
	t := &Table{group: group, grace: time.Second}
	for _, o := range opts {
		if o.apply != nil {
			o.apply(t)
		}
	}
	if t.grace < 0 {
		return nil, fmt.Errorf("lock: Grace is %v, and must not be negative", t.grace)
	}
	var err error
	if t.replica, err = replica.Open(ctx, host, group, &tableType, replica.Confirmed()); err != nil {
		return nil, fmt.Errorf("opening lock table %q: %w", group, err)
	}
	t.life, t.end = context.WithCancelCause(context.Background())
	t.tasks.Go(t.followReplica)
	t.tasks.Go(t.settleUpsets)
	if err := t.await(ctx, func(s *state) bool { return s.Settled >= creation }); err != nil {
		return nil, errors.Join(fmt.Errorf("opening lock table %q: %w", group, err), t.Close())
	}
	return t, nil
}

// Close ends every wait and every hold's context, and leaves the group. Locks that were still held pass on after the
// [Grace].
func (t *Table) Close() error {
	t.mu.Lock()
	t.end(fmt.Errorf("lock table %q: %w", t.group, isis.ErrClosed))
	t.mu.Unlock()
	err := t.replica.Close()
	t.tasks.Wait()
	return err
}

// spawn runs a task that Close waits for, unless the table has ended.
func (t *Table) spawn(task func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.life.Err() == nil {
		t.tasks.Go(task)
	}
}

func (t *Table) followReplica() {
	<-t.replica.Done()
	_, err := t.replica.Status()
	t.end(err)
}

// settleUpsets ends the grace of each upset. Every member does, so that none is needed.
func (t *Table) settleUpsets() {
	for {
		var due settlement
		err := t.await(t.life, func(s *state) bool {
			due = settlement{s.Last.Epoch, s.Upsets}
			return s.Upsets > s.Settled
		})
		if err != nil {
			return
		}
		select {
		case <-time.After(t.grace):
			_, _ = settleOp.Do(t.life, t.replica, due) // if it fails, the upset is still there next time round
		case <-t.life.Done():
			return
		}
	}
}

// await returns once the local state meets a condition while the replica serves.
func (t *Table) await(ctx context.Context, met func(*state) bool) error {
	for {
		changed := t.replica.Changed()
		statusChanged, status := t.replica.Status()
		if status == nil {
			var ok bool
			if err := t.replica.Read(ctx, func(s *state) { ok = met(s) }); err == nil && ok {
				return nil
			}
		}
		select {
		case <-changed:
		case <-statusChanged:
		case <-ctx.Done():
			return t.interrupted(ctx)
		case <-t.life.Done():
			return context.Cause(t.life)
		}
	}
}

// interrupted explains a wait that ctx ended, with the stall if there is one.
func (t *Table) interrupted(ctx context.Context) error {
	if _, status := t.replica.Status(); status != nil {
		return fmt.Errorf("%w: %w", ctx.Err(), status)
	}
	return ctx.Err()
}
