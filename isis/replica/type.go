package replica

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Type describes a replicated value of type S. The zero value is ready for [Define]. Define all operations before the
// first [Open]; any number of replicas and groups may then share the Type.
type Type[S any] struct {
	// Init, if set, prepares the zero S as the state of a new group.
	Init func(state *S)
	// OnChange, if set, is applied like an operation whenever the membership changes.
	OnChange func(state *S, c Change)
	// Clone, if set, returns a copy that later operations will not change. It may share whatever they only ever replace.
	// It must only read the state, as others may at the same time.
	// A snapshot is then encoded beside operations. Without it, this replica's own operations wait for the encoding.
	Clone func(state *S) *S

	ops    map[string]binder[S]
	faults []error // of definitions, which have no way to return them
}

// Call tells an operation its place in history. It is the same at every replica.
type Call struct {
	// From is the process of the replica that asked. A replica that rejoins does so as a new process.
	From isis.ProcessID
	// Epoch is that of the group: it rises whenever the group is created afresh within one cluster.
	Epoch uint64
	// Index is higher for each operation applied to this state, across recoveries too. It has gaps.
	Index uint64
}

// Change is a change of membership. Each process is in Joined once, before its first operation, and later in Left or
// Failed once, after its last. That holds across recovery as well. The slices are read-only.
type Change struct {
	Members              []isis.ProcessID // oldest first
	Joined, Left, Failed []isis.ProcessID
	Epoch                uint64
	// Afresh marks the first change of an epoch. Any members that the state had before are in Failed.
	Afresh bool
}

// Op is an operation on an S, with an argument A and a result R.
type Op[S, A, R any] struct {
	typ        *Type[S]
	name       string
	guarded    bool
	definition *definition[S, A, R]
}

// definition is the functions of an operation. All of them but run may be nil.
type definition[S, A, R any] struct {
	coder    record.Coder[A]
	guard    func(*S, Call, A) bool
	run      func(*S, Call, A) (R, error)
	waitsFor func(Call, A) []Condition
	wakes    func(A, R) []Condition
}

// Define adds an operation to t. The name is sent and stored, so it must keep its meaning. What apply returns goes to
// the caller as it is, so the result must share no memory that later operations change. An error undoes nothing.
func Define[S, A, R any](t *Type[S], name string, apply func(state *S, c Call, arg A) (R, error)) Op[S, A, R] {
	return DefineGuarded(t, name, nil, apply)
}

// DefineGuarded adds an operation that waits until guard holds, and is then applied at once. After each change of the
// state, the waiting operations are tried oldest first. A guard must change nothing. Those of a process that leaves or
// fails are dropped. Where many may wait, declare [Op.WaitsFor] and [Op.Wakes].
func DefineGuarded[S, A, R any](
	t *Type[S], name string, guard func(state *S, c Call, arg A) bool, apply func(state *S, c Call, arg A) (R, error),
) Op[S, A, R] {
	switch err := record.Check(reflect.TypeFor[A]()); {
	case err != nil:
		t.faults = append(t.faults, fmt.Errorf("the argument of operation %q: %w", name, err))
	case t.ops[name] != nil:
		t.faults = append(t.faults, fmt.Errorf("operation %q is defined twice", name))
	case apply == nil:
		t.faults = append(t.faults, fmt.Errorf("operation %q has no function", name))
	}
	if t.ops == nil {
		t.ops = map[string]binder[S]{}
	}
	d := &definition[S, A, R]{coder: record.For[A](), guard: guard, run: apply}
	t.ops[name] = func(encoded []byte) (bound[S], error) {
		b := &boundOp[S, A, R]{definition: d}
		return b, d.coder.Decode(encoded, &b.arg)
	}
	return Op[S, A, R]{typ: t, name: name, guarded: guard != nil, definition: d}
}

func (t *Type[S]) check() error {
	if err := record.Check(reflect.TypeFor[S]()); err != nil {
		return fmt.Errorf("the state: %w", err)
	}
	return errors.Join(t.faults...)
}

func (t *Type[S]) bind(name string, arg []byte) (bound[S], error) {
	bind := t.ops[name]
	if bind == nil {
		return nil, fmt.Errorf("%w: operation %q is not defined here; run a version that has it", ErrIncompatible, name)
	}
	op, err := bind(arg)
	if err != nil {
		return nil, fmt.Errorf("%w: the argument of operation %q does not decode: %w", ErrIncompatible, name, err)
	}
	return op, nil
}

// knows refuses a request that this program could not apply.
func (t *Type[S]) knows(request []byte) error {
	q, err := quorum.ParseRequest(request)
	if err == nil && q.Kind == quorum.KindOp {
		_, err = t.bind(q.Op, q.Arg)
	}
	return err
}

// binder decodes an argument for one operation.
type binder[S any] func(arg []byte) (bound[S], error)

// bound is an operation with its argument.
type bound[S any] interface {
	holds(state *S, c Call) bool
	apply(state *S, c Call) (result any, err error)
	awaited(c Call) []Condition
	woken(result any) []Condition
}

type boundOp[S, A, R any] struct {
	*definition[S, A, R]
	arg A
}

func (b *boundOp[S, A, R]) holds(state *S, c Call) bool {
	return b.guard == nil || b.guard(state, c, b.arg)
}

func (b *boundOp[S, A, R]) apply(state *S, c Call) (any, error) { return b.run(state, c, b.arg) }

func (b *boundOp[S, A, R]) awaited(c Call) []Condition {
	if b.waitsFor == nil {
		return nil
	}
	return b.waitsFor(c, b.arg)
}

func (b *boundOp[S, A, R]) woken(result any) []Condition {
	if b.wakes == nil {
		return []Condition{{}} // which matches every key
	}
	typed, _ := result.(R) // fails only for a nil interface, which it then gives
	return b.wakes(b.arg, typed)
}
