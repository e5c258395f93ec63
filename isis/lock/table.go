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

// Grace sets the time that a holder which has gone is given to stop its work, before its locks pass on. A holder that
// failed may only be cut off, so it is first given the FailAfter of its site to find out. A new group waits as long
// before its first grant. The default is one second. Keep it the same at all members, for the shortest counts.
//
// With 0 there is no wait at all, and only tokens keep a cut-off holder from its successor.
func Grace(d time.Duration) Option { return Option{func(t *Table) { t.graces.grace = d }} }

// Durable keeps the table in dir, so that its tokens never fall, even in a new cluster. The options go to its replica:
// give [replica.Copies], and any majority of the copies can serve and recover. Either all members of a table are
// durable, each with a directory of its own, or none is.
//
// Locks end with their holders' processes, so none outlasts a recovery. Each recovery waits as a new group does.
func Durable(dir string, opts ...replica.Option) Option {
	return Option{func(t *Table) { t.storage = append([]replica.Option{replica.Durable(dir)}, opts...) }}
}

// Table is one member's handle on a set of named locks. It rejoins by itself after an exclusion, and is safe for
// concurrent use. Locks are not reentrant: two requests through one Table compete like any others.
type Table struct {
	group   string
	storage []replica.Option // nil unless durable
	ops     *ops
	replica *replica.Replica[state]
	graces  *graces
	waiters *waiters

	life  context.Context // ends when the table does, and with it every hold
	end   context.CancelCauseFunc
	tasks sync.WaitGroup

	mu       sync.Mutex
	made     uint64 // requests, ever
	requests int    // that may be in a queue
}

// Open joins the group that keeps the table. If it creates or recovers the group, it waits for FailAfter and the
// [Grace], in case an earlier group has been cut off with its locks. ctx bounds the wait only.
func Open(ctx context.Context, host isis.Host, group string, opts ...Option) (*Table, error) {
	t := &Table{group: group, graces: &graces{grace: time.Second, inUse: map[use]time.Time{}}, waiters: newWaiters()}
	for _, o := range opts {
		if o.apply != nil {
			o.apply(t)
		}
	}
	if t.graces.grace < 0 {
		return nil, fmt.Errorf("lock: Grace is %v, and must not be negative", t.graces.grace)
	}
	durable := t.storage != nil
	t.graces.holdsBack = !durable
	t.ops = defineOps(memberObserver{t.graces, t.waiters}, durable)
	var err error
	if t.replica, err = replica.Open(ctx, host, group, &t.ops.typ, append(t.storage, replica.Confirmed())...); err != nil {
		return nil, fmt.Errorf("opening lock table %q: %w", group, err)
	}
	t.graces.setSite(t.replica.Process().FailAfter())
	t.life, t.end = context.WithCancelCause(context.Background())
	t.tasks.Go(t.endWithReplica)
	t.tasks.Go(t.settleUpsets)
	if err := t.awaitCreation(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("opening lock table %q: %w", group, err), t.Close())
	}
	return t, nil
}

// awaitCreation returns once the group grants, and this member may use what it grants.
func (t *Table) awaitCreation(ctx context.Context) error {
	if err := t.await(ctx, t.replica.Changed, func(s *state) bool { return s.Settled >= creation }); err != nil {
		return err
	}
	wait := t.graces.ofCreation()
	if wait <= 0 {
		return nil
	}
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return t.interrupted(ctx)
	case <-t.Done():
		return t.Err()
	}
}

// Done is closed when the table has ended for good: it was closed, its site was, or its disk failed. A stall or an
// exclusion does not end it, though either ends the context of each [Hold].
func (t *Table) Done() <-chan struct{} { return t.life.Done() }

// Err is nil until Done is closed, and then says why. After a Close it matches [isis.ErrClosed].
func (t *Table) Err() error { return context.Cause(t.life) }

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

func (t *Table) endWithReplica() {
	<-t.replica.Done()
	t.end(t.replica.Err())
}

// serving waits until this member is in the group and its site has a majority, and returns its process.
func (t *Table) serving(ctx context.Context) (*isis.Process, error) {
	for {
		changed, status := t.replica.Status()
		switch process := t.replica.Process(); {
		case t.Err() != nil:
			return nil, t.Err()
		case status == nil && process.Err() == nil:
			return process, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, t.interrupted(ctx)
		case <-t.Done():
		}
	}
}

// await returns once this member's copy of the table meets a condition, which it tests whenever the channel from next
// is closed. It does not test while the member is stalled or rejoining, because the copy may then be far behind.
func (t *Table) await(ctx context.Context, next func() <-chan struct{}, met func(*state) bool) error {
	for {
		changed := next()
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
		case <-t.Done():
			return t.Err()
		}
	}
}

// interrupted is the error for a wait whose ctx has ended. If the member is stalled or rejoining, it says that too, as
// the likely reason why the wait took so long.
func (t *Table) interrupted(ctx context.Context) error {
	if _, status := t.replica.Status(); status != nil {
		return fmt.Errorf("%w: %w", ctx.Err(), status)
	}
	return ctx.Err()
}
