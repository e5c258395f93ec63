package codec

import (
	"crypto/sha256"
	"io"
	"slices"
)

// A joint is a struct on the spine.
type joint struct {
	n       *node
	outer   *joint
	route   string // the keys that lead to it
	initial addr   // the same struct in the initial state; nil stands for zero
	lacked  Lacked
	present []bool // for Read, by the fields' indexes
}

// enter returns the joint for the value of type n that is under label, or nil if the spine ends there. Above the root
// is a joint with no node.
func (j *joint) enter(label string, n *node, initial addr) *joint {
	n, initial = n.follow(initial)
	for outer := j; outer != nil; outer = outer.outer {
		if outer.n == n {
			return nil
		}
	}
	if n.kind != kindStruct {
		return nil
	}
	return &joint{n: n, outer: j, route: j.route + label, initial: initial, lacked: j.lacked}
}

// Write streams a state to w. It marks the fields of the spine that equal those of initial, a fresh value from Init.
// Unless d is Full it leaves out those of them that are in lacked, so that a release with the older type can read the
// state. A time keeps its zone, unless d is Release. After an error, a part may have been written.
func (c Coder[T]) Write(w io.Writer, state, initial *T, lacked Lacked, d Dialect) error {
	return c.plan.write(w, addr(state), addr(initial), lacked, d)
}

func (pl *plan) write(w io.Writer, state, initial addr, lacked Lacked, d Dialect) error {
	e := &encoder{to: w, purpose: forState, dialect: d}
	if d == Full {
		e.buf = append(e.buf, marker...)
	}
	e.buf = append(e.buf, signature...)
	if err := e.spine((&joint{lacked: lacked}).enter("", pl.root, initial), pl.root, state); err != nil {
		return err
	}
	return e.flush()
}

// A rib is a field of a joint that is to be written.
type rib struct {
	member
	unused bool
}

// spine writes the value at p, whose joint is j if it has one.
func (e *encoder) spine(j *joint, n *node, p addr) error {
	_, q := n.follow(p)
	if j == nil || q == nil {
		return e.value(n, p)
	}
	e.depth++
	defer func() { e.depth-- }()
	ribs, dropped := e.ribs(j, q), j.lacked.dropped[j.route]
	if e.dialect != Full && dropped == nil && j.onlyPromoted(ribs) && (e.dialect == Release || len(ribs) <= 1) {
		if done, err := e.asPromoted(j.n, q); done || err != nil {
			return err
		}
	}
	if err := e.openStruct(j.n, len(ribs)+len(dropped)); err != nil {
		return err
	}
	for _, field := range dropped {
		e.buf = append(e.buf, field...)
	}
	for _, r := range ribs {
		if err := e.rib(j, r); err != nil {
			return err
		}
	}
	return nil
}

// onlyPromoted tells whether the promoted field may stand for the struct: the others are zero here and in the initial
// state, from which Read will take them, and the struct is not one that the release knows without that field.
func (j *joint) onlyPromoted(ribs []rib) bool {
	f := j.n.promoted
	written := slices.ContainsFunc(ribs, func(r rib) bool { return r.field == f })
	if f == nil || !written && j.lacked.routes[j.route+f.label] {
		return false
	}
	return !slices.ContainsFunc(ribs, func(r rib) bool { return r.field != f && (!r.unused || !r.zero(r.p)) })
}

func (e *encoder) ribs(j *joint, p addr) (ribs []rib) {
	for _, f := range j.n.fields {
		q := f.in(p)
		if q == nil {
			continue
		}
		unused := f.same(q, f.in(j.initial))
		// The release has no use for a hidden field that is zero. Read will take the initial one, which is zero too unless
		// Init has changed. Only Release takes that risk.
		needless := j.lacked.routes[j.route+f.label] || e.dialect == Release && f.hidden && f.zero(q)
		if e.dialect == Full || !unused || !needless {
			ribs = append(ribs, rib{member{f, q}, unused})
		}
	}
	if e.dialect == Full {
		return ribs
	}
	implied := map[*field]bool{} // gates that a field behind them shows not to be nil
	for _, r := range ribs {
		for gate := r.gate; gate != nil && !r.hidden; gate = gate.gate {
			implied[gate] = true
		}
	}
	return slices.DeleteFunc(ribs, func(r rib) bool { return implied[r.field] })
}

func (e *encoder) rib(j *joint, r rib) (err error) {
	label := r.label
	if r.hidden {
		if err := e.hidden(r.field); err != nil {
			return err
		}
		e.buf, label = append(e.buf, hiddenKey...), label[len(hiddenKey):]
	}
	if h := parseHead(asBytes(label)); r.unused {
		e.buf, label = appendPadded(e.buf, h), label[h.size:]
	}
	e.buf = append(e.buf, label...)
	if (r.kind == kindBinary && !r.shadowed || r.foreign) && r.zero(r.p) { // a marshaler need not cope with zero
		err = e.null()
	} else {
		err = e.spine(j.enter(r.label, r.node, r.in(j.initial)), r.node, r.p)
	}
	if err != nil {
		return under("."+r.goName, err)
	}
	return e.spill()
}

// same tells whether the value at p equals the initial one, in a time that depends on the size of the latter.
func (n *node) same(p, initial addr) bool {
	zero, wasZero := n.zero(p), initial == nil || n.zero(initial)
	if zero || wasZero || n.kind == kindGate {
		return zero == wasZero
	}
	e := encoder{purpose: forState}
	want, err := e.sum(n, initial)
	if err != nil {
		return false
	}
	e.limit, e.sent = e.sent, 0
	got, err := e.sum(n, p)
	return err == nil && got == want
}

// sum returns a hash of the value's encoding.
func (e *encoder) sum(n *node, p addr) (sum [16]byte, err error) {
	hash := sha256.New()
	e.to = hash
	if err = e.value(n, p); err == nil {
		err = e.flush()
	}
	return [16]byte(hash.Sum(nil)), err
}
