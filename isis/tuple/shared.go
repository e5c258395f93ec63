package tuple

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// Failure is the first field of a failure tuple. The second is the [isis.ProcessID] of the process that failed.
const Failure = "failure"

const failuresSpace = "failures"

var (
	storeType     = replica.Type[store]{OnChange: noteFailures, Clone: (*store).freeze}
	doOp, awaitOp = defineOps(&storeType, ready)
)

type statementOp = replica.Op[store, request, outcome]

// defineOps gives the operation for statements that cannot wait, and that for the rest. Their names carry the version
// of a request's format and meaning.
func defineOps(t *replica.Type[store], guard func(*store, replica.Call, request) bool) (do, await statementOp) {
	return replica.Define(t, "do.1", apply).Wakes(added),
		replica.DefineGuarded(t, "await.1", guard, apply).WaitsFor(awaited).Wakes(added)
}

type request struct {
	Statement statement `cbor:"1,keyasint"`
	Lent      []loan    `cbor:"2,keyasint,omitempty"`
}

// loan is a private tuple that travels with a statement, so that every replica reaches the same verdict on it.
type loan struct {
	Space  string `cbor:"1,keyasint"`
	Record record `cbor:"2,keyasint"`
}

// ready needs no loans, because a statement that waits has no private guards.
func ready(s *store, c replica.Call, q request) bool {
	x := execution{shared: s, self: c.From}
	return x.choose(q.Statement) >= 0
}

func awaited(c replica.Call, q request) []replica.Condition { return q.Statement.guardKeys(c.From) }

func added(_ request, o outcome) []replica.Condition { return o.addedKeys(false) }

// apply stands in for the caller's private spaces with a store of the loans, where q.Lent[i] has the age i+1. By that
// age the caller finds the original of a tuple that was removed.
func apply(s *store, c replica.Call, q request) (outcome, error) {
	x := execution{shared: s, private: new(store), self: c.From}
	for _, l := range q.Lent {
		x.private.add(l.Space, l.Record)
	}
	err := x.run(q.Statement, x.choose(q.Statement))
	return x.outcome, err
}

// noteFailures ignores the limit on size, because a failure cannot be refused.
func noteFailures(s *store, c replica.Change) {
	for _, p := range c.Failed {
		s.add(failuresSpace, pattern{{Kind: kindString, Value: Failure}, {Kind: kindProcess, Value: processValue(p)}}.record())
	}
}

// Shared is this process's replica of a group's spaces. It is safe for concurrent use.
type Shared struct{ replica *replica.Replica[store] }

// Open joins the group, or creates it, and returns once it has a copy of the group's spaces. With [replica.Durable]
// they survive the loss of every process. Add [replica.Copies] for data that matters: any majority of the copies then
// serve and recover. ctx bounds only the wait. See [replica.Open].
func Open(ctx context.Context, host isis.Host, group string, opts ...replica.Option) (*Shared, error) {
	r, err := replica.Open(ctx, host, group, &storeType, opts...)
	if err != nil {
		return nil, err
	}
	return &Shared{r}, nil
}

// Space returns the group's space with this name, of 1 to 255 bytes. Every space exists, and starts empty.
func (s *Shared) Space(name string) Space { return Space{name: name, shared: s} }

// Failures returns the space named "failures". When a process of the group fails, the tuple ([Failure], its ID) is
// added there exactly once, after the last of its statements. One that calls [Shared.Close] leaves no such tuple.
func (s *Shared) Failures() Space { return s.Space(failuresSpace) }

// Process returns the process as which this replica serves, or last did. After exclusion it rejoins as a new one, and
// the old one has failed. Do not close it.
func (s *Shared) Process() *isis.Process { return s.replica.Process() }

// Status gives nil while the replica serves, and otherwise the reason. The channel is closed when that changes.
func (s *Shared) Status() (changed <-chan struct{}, err error) { return s.replica.Status() }

// Done is closed when the replica has ended for good: it was closed, its site was, or its disk failed. A stall or an
// exclusion does not end it.
func (s *Shared) Done() <-chan struct{} { return s.replica.Done() }

// Err is nil until Done is closed, and then says why.
func (s *Shared) Err() error { return s.replica.Err() }

// Close withdraws this process's waiting statements, and leaves the group.
func (s *Shared) Close() error { return s.replica.Close() }

func (s *Shared) run(ctx context.Context, p *plan, lent []loan) (outcome, error) {
	op, q := doOp, request{p.statement, lent}
	if p.mayWait() {
		op = awaitOp
	}
	if !p.takes && p.private == nil {
		return op.Do(ctx, s.replica, q)
	}
	// Do would give up during a stall, and the statement could then take a tuple that nobody receives.
	pending, err := op.Start(ctx, s.replica, q)
	if err != nil {
		return outcome{}, err
	}
	select {
	case <-pending.Done():
	case <-ctx.Done():
		pending.Cancel()
	}
	o, err := pending.Result()
	if errors.Is(err, replica.ErrWithdrawn) && ctx.Err() != nil {
		err = fmt.Errorf("%w (%w)", err, ctx.Err())
	}
	return o, err
}
