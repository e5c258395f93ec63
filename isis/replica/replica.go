package replica

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/timing"
)

const (
	// maxGroupName leaves room for the names that are made from a group's.
	maxGroupName = 230
	// closeGrace is how long Close waits for the outcome of operations under way.
	closeGrace = 5 * time.Second
)

// Replica is one copy of a replicated S. It is safe for concurrent use.
type Replica[S any] struct {
	settings
	host    Host
	group   string
	program *program[S]
	faults  faults

	life     context.Context // its cause is why the replica ended
	end      context.CancelCauseFunc
	done     chan struct{}
	closeErr error // set before done is closed

	mu      sync.RWMutex // guards machine and applier; taken before logMu
	machine *machine[S]
	applier
	changed pulse.Pulse

	logMu sync.Mutex // guards store and member
	store
	member *member[S] // nil between memberships

	joining
	answerTime timing.Histogram
	openedAt   time.Time
	enlisted   sync.Once
	digesting  atomic.Int32

	statusMu      sync.Mutex
	status        error
	serving       *session // the latest that served
	statusChanged pulse.Pulse
}

// Open joins the group, or creates it, and returns once the replica has the state and serves. ctx bounds only the wait;
// if it ends, the error also says what the replica was waiting for. The group's name may have 230 bytes.
func Open[S any](ctx context.Context, host Host, group string, t *Type[S], opts ...Option) (*Replica[S], error) {
	r := &Replica[S]{host: host, group: group, openedAt: time.Now(), done: make(chan struct{})}
	r.settings = settings{founders: 1, lockDir: journal.Lock}
	for _, o := range opts {
		if o.apply != nil {
			o.apply(&r.settings)
		}
	}
	r.faults.group, r.faults.listener = group, r.onFault
	if err := r.check(t); err != nil {
		return nil, fmt.Errorf("replica: cannot open group %.60q: %w", group, err)
	}
	r.lost = r.declared
	if err := r.load(ctx); err != nil && !r.durable {
		return nil, err
	} else if err != nil {
		return nil, r.diskError(err)
	}
	r.life, r.end = context.WithCancelCause(context.Background())
	r.status = fmt.Errorf("replica: joining group %q", group)
	go r.run()
	if r.onStatus != nil {
		go r.reportStatus()
	}
	if _, _, err := r.awaitServing(ctx); err != nil {
		if closeErr := r.Close(); closeErr != nil && closeErr.Error() != err.Error() {
			err = errors.Join(err, closeErr)
		}
		return nil, err
	}
	return r, nil
}

func (r *Replica[S]) check(t *Type[S]) (err error) {
	switch {
	case r.host == Host{}:
		return errors.New("it needs a Host from On or Via")
	case t == nil:
		return errors.New("it needs a Type")
	case r.group == "":
		return errors.New("it needs a name")
	case len(r.group) > maxGroupName:
		return fmt.Errorf("%w: the name has %d bytes, and the limit is %d", isis.ErrTooLarge, len(r.group), maxGroupName)
	case r.durable && r.dir == "":
		return errors.New("the option Durable needs a directory")
	case r.founders < 1:
		return fmt.Errorf("the option Founders needs at least 1, not %d", r.founders)
	case r.copies != nil && !r.durable && !r.observer:
		return errors.New("the option Copies needs Durable, since a copy is a directory")
	case r.copies != nil && checkSeats(*r.copies) != nil:
		return fmt.Errorf("the option Copies %w", checkSeats(*r.copies))
	case r.observer && len(r.declared) > 0:
		return errors.New("an Observer takes no part in recovery, so give Lost to another replica")
	}
	r.program, err = newProgram(t, r.skip, r.faults.report)
	return err
}

func (r *Replica[S]) diskError(err error) error {
	return fmt.Errorf("group %q cannot use directory %s: %w", r.group, r.dir, err)
}

// Read runs read on the local state, which it must neither change nor keep. Operations wait meanwhile, so read must not
// call the replica.
//
// By default Read never waits for the network. It sees this replica's answered operations, but may lag behind the
// others', by any amount while the replica is cut off. With [Linearizable], Read may fail after running read; discard
// what it saw then.
func (r *Replica[S]) Read(ctx context.Context, read func(state *S), opts ...ReadOption) error {
	for _, o := range opts {
		if o.linearizable {
			return r.readLinearizably(ctx, read)
		}
	}
	if err := context.Cause(r.life); err != nil {
		return err
	}
	r.view(read)
	return nil
}

func (r *Replica[S]) view(read func(*S)) quorum.Index {
	r.mu.RLock()
	defer r.mu.RUnlock()
	read(r.machine.state)
	return quorum.Index(r.appliedAt.Load())
}

func (r *Replica[S]) readLinearizably(ctx context.Context, read func(*S)) error {
	s, err := r.barrier(ctx)
	if err != nil {
		return err
	}
	return s.awaitStable(ctx, r.view(read))
}

// barrier returns once the state has all that was answered before the call, with the session that showed it.
func (r *Replica[S]) barrier(ctx context.Context) (*session, error) {
	for {
		t, err := r.submit(ctx, quorum.Request{Kind: quorum.KindBarrier}, false, nil)
		if err != nil {
			return nil, err
		}
		if err := t.session.await(ctx, t); err == nil || ctx.Err() != nil {
			return t.session, err
		}
	}
}

// Changed returns a channel that is closed when the local state next may have changed. Take it before reading, and no
// change is missed.
func (r *Replica[S]) Changed() <-chan struct{} { return r.changed.Next() }

// Done is closed when the replica has ended for good: it was closed, its site was, or its disk failed. The end of
// one process does not end the replica, which rejoins: [Replica.Status] tells of that.
func (r *Replica[S]) Done() <-chan struct{} { return r.done }

// Err is nil until Done is closed, and then says why the replica ended. After Close it matches [isis.ErrClosed].
func (r *Replica[S]) Err() error {
	if !isClosed(r.done) {
		return nil
	}
	return context.Cause(r.life)
}

// Close withdraws this replica's waiting operations, gives those under way a few seconds to be answered, and leaves the
// group. It returns the error of a disk that has failed.
func (r *Replica[S]) Close() error {
	r.audit()
	closed := fmt.Errorf("%w: the replica of group %q", isis.ErrClosed, r.group)
	r.statusMu.Lock()
	s := r.serving
	r.statusMu.Unlock()
	if s != nil {
		ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
		s.leave(ctx, closed)
		r.chooseFallback(ctx, s)
		cancel()
	}
	r.end(closed)
	<-r.done
	return r.closeErr
}
