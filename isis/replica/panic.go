package replica

import (
	"fmt"
	"runtime/debug"
)

// panicError matches ErrPanicked.
type panicError struct{ text string }

func (e *panicError) Error() string { return e.text }

func (e *panicError) Is(target error) bool { return target == ErrPanicked }

// panicked is for a deferred function, whose stack is still that of the panic. It describes the value at once, since
// that may be a part of the state.
func panicked(thrown any, in string) error {
	return &panicError{fmt.Sprintf("replica: %s panicked: %.1000s\n\n%s", in, fmt.Sprint(thrown), debug.Stack())}
}

// catch, when deferred, turns a panic into an error.
func catch(err *error, in string) {
	if thrown := recover(); thrown != nil {
		*err = panicked(thrown, in)
	}
}

// The machine runs the Type's functions through the methods below. They all run at every replica, so a panic ends each
// alike, with whatever it had changed by then.

// contain is catch for a function of an operation, or for OnChange if op is empty.
func (m *machine[S]) contain(err *error, part, op string, index uint64) {
	thrown := recover()
	if thrown == nil {
		return
	}
	*err = panicked(thrown, describeEntry(part, op, m.nameOf(index)))
	m.upsetAt = m.Index
	m.report(*err)
}

func describeEntry(part, op string, name entryName) string {
	if op == "" {
		return fmt.Sprintf("OnChange (entry %v)", name)
	}
	return fmt.Sprintf("%soperation %q (entry %v)", part, op, name)
}

func (m *machine[S]) holds(w *waiter[S]) (holds bool, err error) {
	defer m.contain(&err, "the guard of ", w.Op, w.Call.Index)
	m.entering(w.Op, w.Call.Index)
	return w.op.holds(m.state, w.Call), nil
}

// try is holds for where a panic is of no consequence.
func (w *waiter[S]) try(state *S) (holds bool, err error) {
	defer catch(&err, "")
	return w.op.holds(state, w.Call), nil
}

func (m *machine[S]) perform(w *waiter[S]) (result any, err error) {
	defer m.contain(&err, "", w.Op, w.Call.Index)
	m.entering(w.Op, w.Call.Index)
	return w.op.apply(m.state, m.call(w.Call.From))
}

// awaited and woken only spare guards from being tried, and other versions may not have them. So after a panic the
// machine does without.
func (m *machine[S]) awaited(w *waiter[S]) []Condition {
	defer m.contain(new(error), "WaitsFor of ", w.Op, w.Call.Index)
	return w.op.awaited(w.Call)
}

func (m *machine[S]) woken(w *waiter[S], result any) (woken []Condition, err error) {
	defer m.contain(&err, "Wakes of ", w.Op, w.Call.Index)
	return w.op.woken(result), nil
}

func (m *machine[S]) onChange(c Change) {
	defer m.contain(new(error), "", "", m.Index)
	m.entering("", m.Index)
	m.OnChange(m.state, c)
}
