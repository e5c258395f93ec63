package tuple

import (
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/isis"
)

type verb uint8

const (
	verbOut verb = iota + 1
	verbIn
	verbRd
	verbMove
	verbCopy
)

func (v verb) String() string { return [...]string{"Op", "Out", "In", "Rd", "Move", "Copy"}[v] }

func (v verb) finds() bool     { return v == verbIn || v == verbRd }
func (v verb) takes() bool     { return v == verbIn || v == verbMove }
func (v verb) transfers() bool { return v == verbMove || v == verbCopy }

// place names a space within a statement.
type place struct {
	Name    string `cbor:"1,keyasint"`
	Private bool   `cbor:"2,keyasint,omitempty"`
}

type step struct {
	Verb    verb    `cbor:"1,keyasint"`
	Space   place   `cbor:"2,keyasint"`
	To      place   `cbor:"3,keyasint,omitzero"`
	Pattern pattern `cbor:"4,keyasint,omitempty"`
}

type clause struct {
	Guarded bool   `cbor:"1,keyasint,omitempty"` // by the first step
	Steps   []step `cbor:"2,keyasint,omitempty"`
}

// statement is a checked list of branches, in the form that is multicast and journalled.
type statement []clause

func (st statement) mayWait() bool { return st[len(st)-1].Guarded }

// outcome is what a statement did.
type outcome struct {
	branch  int
	slots   []value
	changes []change
}

// change is one tuple added or removed.
type change struct {
	place
	entry *entry
	added bool
}

// execution is one attempt at a statement. It is deterministic.
type execution struct {
	shared, private *store
	self            isis.ProcessID
	outcome
}

func (x *execution) storeOf(p place) *store {
	if p.Private {
		return x.private
	}
	return x.shared
}

func (x *execution) bagOf(p place) *bag { return x.storeOf(p).bags[p.Name] }

// choose gives the first branch whose guard holds, or -1. It changes nothing.
func (x *execution) choose(st statement) int {
	return slices.IndexFunc(st, func(c clause) bool {
		if !c.Guarded {
			return true
		}
		p, _ := x.resolve(c.Steps[0].Pattern) // a guard has no Plus
		return x.bagOf(c.Steps[0].Space).first(p) != nil
	})
}

// run applies the whole branch, or none of it.
func (x *execution) run(st statement, branch int) error {
	x.branch = branch
	for i, s := range st[branch].Steps {
		if err := x.step(s); err != nil {
			x.undo()
			return fmt.Errorf("%w (%s)", err, describe(branch, i, s.Verb, s.Space.Name))
		}
	}
	return nil
}

func describe(branch, step int, v verb, space string) string {
	return fmt.Sprintf("branch %d, operation %d: %v on %.40q", branch, step, v, space)
}

func (x *execution) step(s step) error {
	p, err := x.resolve(s.Pattern)
	switch {
	case err != nil:
		return err
	case s.Verb == verbOut:
		return x.add(s.Space, p.record())
	case s.Verb.finds():
		e := x.bagOf(s.Space).first(p)
		if e == nil {
			return fmt.Errorf("%w: nothing matches, and only a guard can wait", ErrRefused)
		}
		if x.slots = p.bind(x.slots, e.record); s.Verb.takes() {
			x.remove(s.Space, e)
		}
		return nil
	}
	for _, e := range slices.Collect(x.bagOf(s.Space).matches(p)) {
		if s.Verb.takes() {
			x.remove(s.Space, e)
		}
		if err := x.add(s.To, e.record); err != nil {
			return err
		}
	}
	return nil
}

// resolve gives values to the terms that waited for the statement to run.
func (x *execution) resolve(p pattern) (pattern, error) {
	late := func(t term) bool { return t.Role == roleBound || t.Role == roleSelf }
	if !slices.ContainsFunc(p, late) {
		return p, nil
	}
	p = slices.Clone(p)
	for i, t := range p {
		switch {
		case !late(t):
			continue
		case t.Role == roleSelf:
			p[i].Value = processValue(x.self)
		case t.Add == 0:
			p[i].Value = x.slots[t.Slot]
		default:
			n := int64(x.slots[t.Slot].word())
			if (n+t.Add > n) != (t.Add > 0) {
				return nil, fmt.Errorf("%w: %d plus %d overflows", ErrRefused, n, t.Add)
			}
			p[i].Value = wordValue(uint64(n + t.Add))
		}
		p[i].Role = roleValue
	}
	return p, nil
}

func (x *execution) add(to place, r record) error {
	s := x.storeOf(to)
	if len(r) > maxTuple {
		return fmt.Errorf("%w: the tuple has %d bytes, and the limit is %d", isis.ErrTooLarge, len(r), maxTuple)
	}
	if s.bytes+r.cost() > maxBytes {
		return fmt.Errorf("%w: the spaces may hold %d MiB together, so take some tuples out", ErrFull, maxBytes>>20)
	}
	x.changes = append(x.changes, change{to, s.add(to.Name, r), true})
	return nil
}

func (x *execution) remove(from place, e *entry) {
	x.storeOf(from).unlink(from.Name, e)
	x.changes = append(x.changes, change{from, e, false})
}

func (x *execution) undo() {
	for _, c := range slices.Backward(x.changes) {
		if c.added {
			x.storeOf(c.place).unlink(c.Name, c.entry)
		} else {
			x.storeOf(c.place).link(c.Name, c.entry)
		}
	}
	x.outcome = outcome{}
}
