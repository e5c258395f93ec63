package replica

import (
	"fmt"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
)

// Type describes a replicated value of type S. The zero value is ready for [Define]. Define all operations before the
// first [Open]; any number of replicas and groups may then share the Type.
type Type[S any] struct {
	// Init, if set, prepares the zero S as the state of a new group. A field that a stored state lacks, because an earlier
	// version of S did, gets the value that Init gives it. So Init also runs whenever a state is stored or loaded.
	Init func(state *S)
	// OnChange, if set, is applied like an operation whenever the membership changes.
	OnChange func(state *S, c Change)
	// Clone, if set, returns a copy that later operations will not change. It may share whatever they only ever replace.
	// It must only read the state, as others may at the same time.
	// A snapshot is then encoded beside operations. Without it, this replica's own operations wait for the encoding.
	Clone func(state *S) *S

	ops    map[string]*operation[S]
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
	coder    codec.Coder[A]
	guard    func(*S, Call, A) bool
	run      func(*S, Call, A) (R, error)
	waitsFor func(Call, A) []Condition
	wakes    func(A, R) []Condition
}

// Define adds an operation to t. The name is sent and stored, so it must keep its meaning. What apply returns goes to
// the caller as it is, so the result must share no memory that later operations change. An error undoes nothing,
// and nor does a panic, which gives [ErrPanicked].
func Define[S, A, R any](t *Type[S], name string, apply func(state *S, c Call, arg A) (R, error)) Op[S, A, R] {
	return DefineGuarded(t, name, nil, apply)
}

// DefineGuarded adds an operation that waits until guard holds, and is then applied at once. After each change of the
// state, the waiting operations are tried oldest first. A guard must change nothing. Those of a process that leaves or
// fails are dropped. Where many may wait, declare [Op.WaitsFor] and [Op.Wakes].
func DefineGuarded[S, A, R any](
	t *Type[S], name string, guard func(state *S, c Call, arg A) bool, apply func(state *S, c Call, arg A) (R, error),
) Op[S, A, R] {
	coder, err := codec.For[A]()
	switch {
	case err != nil:
		t.faults = append(t.faults, fmt.Errorf("the argument of operation %q: %w", name, err))
	case t.ops[name] != nil:
		t.faults = append(t.faults, fmt.Errorf("operation %q is defined twice", name))
	case apply == nil:
		t.faults = append(t.faults, fmt.Errorf("operation %q has no function", name))
	}
	d := &definition[S, A, R]{coder: coder, guard: guard, run: apply}
	if t.ops == nil {
		t.ops = map[string]*operation[S]{}
	}
	if t.faults == nil {
		t.ops[name] = &operation[S]{len(t.ops), coder.Shape(), func(arg []byte, used *codec.Usage) (bound[S], error) {
			b := &boundOp[S, A, R]{definition: d}
			if err := coder.Decode(arg, &b.arg, used); err != nil {
				return nil, fmt.Errorf("%w: the argument of operation %q does not decode: %w", ErrIncompatible, name, err)
			}
			return b, nil
		}}
	}
	return Op[S, A, R]{typ: t, name: name, guarded: guard != nil, definition: d}
}

// operation is a definition without the types of its argument and result.
type operation[S any] struct {
	number int
	shape  codec.Shape
	bind   func(arg []byte, used *codec.Usage) (bound[S], error)
}

// bound is an operation with its argument.
type bound[S any] interface {
	guarded() bool
	holds(state *S, c Call) bool
	apply(state *S, c Call) (result any, err error)
	awaited(c Call) []Condition
	woken(result any) []Condition
}

type boundOp[S, A, R any] struct {
	*definition[S, A, R]
	arg A
}

func (b *boundOp[S, A, R]) guarded() bool { return b.guard != nil }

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
