package tuple

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// plan is a statement, with what only its caller needs.
type plan struct {
	statement
	shared    *Shared
	private   *Private
	variables [][]variable // by branch, then by slot
	reads     []string     // the private spaces that it looks into
	takes     bool
}

type variable struct {
	pointer any
	kind    kind
}

func compile(branches []Branch) (*plan, error) {
	p := &plan{statement: make(statement, len(branches)), variables: make([][]variable, len(branches))}
	for i, b := range branches {
		if !b.guarded && i < len(branches)-1 {
			return nil, fmt.Errorf("%w: branch %d has no guard, so it must be the last", ErrInvalid, i)
		}
		p.statement[i].Guarded = b.guarded
		for j, op := range b.ops {
			if err := p.addStep(i, op, b.guarded && j == 0); err != nil {
				return nil, fmt.Errorf("%w: %w (%s)", ErrInvalid, err, describe(i, j, op.verb, op.space.name))
			}
		}
	}
	privateGuard := func(c clause) bool { return c.Steps[0].Space.Private }
	switch {
	case p.shared == nil && p.private == nil:
		return nil, fmt.Errorf("%w: it has no operations", ErrInvalid)
	case p.shared == nil && p.usesSelf():
		return nil, fmt.Errorf("%w: Self needs a shared space in the statement", ErrInvalid)
	case p.shared != nil && p.mayWait() && slices.ContainsFunc(p.statement, privateGuard):
		return nil, fmt.Errorf("%w: it uses a shared space, so it cannot wait on a private one: end it with Always()", ErrInvalid)
	}
	return p, nil
}

func (st statement) usesSelf() bool {
	for _, c := range st {
		for _, s := range c.Steps {
			if slices.ContainsFunc(s.Pattern, func(t term) bool { return t.Role == roleSelf }) {
				return true
			}
		}
	}
	return false
}

func (p *plan) addStep(branch int, op Op, guard bool) (err error) {
	switch {
	case op.verb == 0:
		return errors.New("make each Op with Out, In, Rd, Move or Copy")
	case guard && !op.verb.finds():
		return errors.New("a guard is an In or an Rd: use Always for a branch that has none")
	case len(op.fields) > maxFields || len(op.fields) == 0 && !op.verb.transfers():
		return fmt.Errorf("a tuple has 1 to %d fields, not %d", maxFields, len(op.fields))
	case op.verb.transfers() && op.space == op.to:
		return errors.New("the two spaces must differ")
	}
	s := step{Verb: op.verb, Pattern: make(pattern, len(op.fields))}
	if s.Space, err = p.place(op.space); err == nil && op.verb.transfers() {
		s.To, err = p.place(op.to)
	}
	if err != nil {
		return err
	}
	earlier := p.variables[branch]
	for i, field := range op.fields {
		t, err := termOf(field, earlier)
		switch {
		case err != nil:
			return fmt.Errorf("field %d: %w", i, err)
		case t.Role == roleAny && op.verb == verbOut:
			return fmt.Errorf("field %d: Any belongs in a pattern, and a tuple needs a value", i)
		case t.Role == roleFormal && !op.verb.finds():
			return fmt.Errorf("field %d: only In and Rd take pointers: use a value, Bound or, in a pattern, Any", i)
		case t.Role == roleFormal:
			p.variables[branch] = append(p.variables[branch], variable{field, t.Kind})
		}
		s.Pattern[i] = t
	}
	if s.Space.Private && op.verb != verbOut && !slices.Contains(p.reads, s.Space.Name) {
		p.reads = append(p.reads, s.Space.Name)
	}
	p.takes = p.takes || op.verb.takes()
	p.statement[branch].Steps = append(p.statement[branch].Steps, s)
	return nil
}

func (p *plan) place(s Space) (place, error) {
	switch {
	case s.shared == nil && s.private == nil:
		return place{}, errors.New("get each Space from a Shared or a Private")
	case s.name == "" || len(s.name) > maxName:
		return place{}, fmt.Errorf("a space's name has 1 to %d bytes, not %d", maxName, len(s.name))
	case s.shared != nil && (p.shared == nil || p.shared == s.shared):
		p.shared = s.shared
	case s.private != nil && (p.private == nil || p.private == s.private):
		p.private = s.private
	default:
		return place{}, errors.New("a statement may use one Shared and one Private, not two")
	}
	return place{s.name, s.private != nil}, nil
}

func termOf(field any, earlier []variable) (t term, err error) {
	if f, ok := field.(Field); ok {
		return f.term(earlier)
	}
	switch v := reflect.ValueOf(field); {
	case !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil():
		err = errors.New("it is nil: use Any to match whatever a field holds")
	case v.Kind() == reflect.Pointer:
		t.Role = roleFormal
		t.Kind, err = kindOf(v.Type().Elem())
	default:
		if t.Kind, err = kindOf(v.Type()); err == nil {
			t.Value = valueOf(t.Kind, v)
		}
	}
	return t, err
}

func (f Field) term(earlier []variable) (term, error) {
	switch f.role {
	case roleAny:
		k, err := kindOf(f.typ)
		return term{Kind: k, Role: roleAny}, err
	case roleSelf:
		return term{Kind: kindProcess, Role: roleSelf}, nil
	case roleBound:
		for slot, v := range slices.Backward(earlier) {
			if v.pointer == f.variable {
				return term{Kind: v.kind, Role: roleBound, Slot: slot, Add: f.add}, nil
			}
		}
		return term{}, errors.New("no earlier In or Rd of the branch binds this variable")
	}
	return term{}, errors.New("make each Field with Any, Bound, Plus or Self")
}
