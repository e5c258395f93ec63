package tuple

import (
	"context"
	"reflect"
	"slices"
)

// Op is one operation of a statement. It does nothing until [Do] runs it, and reads its fields only then.
type Op struct {
	verb      verb
	space, to Space
	fields    []any
}

// Out adds a tuple.
func Out(s Space, fields ...any) Op { return Op{verb: verbOut, space: s, fields: fields} }

// In takes the oldest tuple that matches.
func In(s Space, pattern ...any) Op { return Op{verb: verbIn, space: s, fields: pattern} }

// Rd reads the oldest tuple that matches, and leaves it.
func Rd(s Space, pattern ...any) Op { return Op{verb: verbRd, space: s, fields: pattern} }

// Move takes all the tuples that match, of which there may be none, and adds them in order to another space. With no
// pattern it moves everything. The pattern has [Any] in place of pointers.
func Move(from, to Space, pattern ...any) Op {
	return Op{verb: verbMove, space: from, to: to, fields: pattern}
}

// Copy is like [Move], but leaves the originals.
func Copy(from, to Space, pattern ...any) Op {
	return Op{verb: verbCopy, space: from, to: to, fields: pattern}
}

// Field stands for a value in a tuple or a pattern.
type Field struct {
	role     role
	typ      reflect.Type // of Any
	variable any          // of Bound and Plus
	add      int64
}

// Any matches every field of type T, and keeps none.
func Any[T any]() Field { return Field{role: roleAny, typ: reflect.TypeFor[T]()} }

// Bound is the value that an earlier In or Rd of the same branch found for the variable.
func Bound[T any](variable *T) Field { return Field{role: roleBound, variable: variable} }

// Plus is [Bound] with n added, which lets one statement update a counter.
func Plus[T ~int | ~int64](variable *T, n T) Field {
	return Field{role: roleBound, variable: variable, add: int64(n)}
}

// Self is the [isis.ProcessID] of the process that runs the statement: the one that its failure tuple would name. Mark
// what a process holds with Self, and not with an ID saved earlier, because it gets a new one when it rejoins.
func Self() Field { return Field{role: roleSelf} }

// Branch is a guard and a body.
type Branch struct {
	guarded bool
	ops     []Op
}

// When makes a branch that can run once its guard, an [In] or [Rd], has a match.
func When(guard Op, body ...Op) Branch { return Branch{true, slices.Concat([]Op{guard}, body)} }

// Always makes a branch that can run at once. After other branches, it keeps the statement from waiting.
func Always(body ...Op) Branch { return Branch{false, body} }

// Do runs an atomic guarded statement. It waits until some branch can run, applies the first such as one indivisible
// step, sets the variables of its patterns, and returns its index. If the body cannot complete, nothing changes, and
// the error matches [ErrRefused]. Waiting statements are served oldest first. After any error the index is -1.
//
// A statement may use the spaces of one [Shared], which costs one multicast, and those of one [Private]. If it uses
// both and can wait, its guards must be on shared spaces.
//
// If ctx ends, Do withdraws the statement and waits to learn whether that was in time. So it returns either the
// result, or an error after which the statement never takes effect. The exception matches [isis.ErrIndeterminate].
// A statement with an In, a Move or a private space waits through a stall for its answer, so that no tuple is lost,
// and is indeterminate only if its process ends. Others are also indeterminate if ctx ends during a stall.
func Do(ctx context.Context, branches ...Branch) (int, error) {
	p, err := compile(branches)
	if err != nil {
		return -1, err
	}
	var o outcome
	switch {
	case p.shared == nil:
		o, err = p.private.run(ctx, p)
	case p.private == nil:
		o, err = p.shared.run(ctx, p, nil)
	default:
		o, err = p.private.runWithShared(ctx, p)
	}
	if err != nil {
		return -1, err
	}
	for slot, v := range p.variables[o.branch] {
		o.slots[slot].assign(v.kind, reflect.ValueOf(v.pointer).Elem())
	}
	return o.branch, nil
}
