package codec

import (
	"bytes"
	"io"
	"reflect"
	"slices"
	"strings"
	"time"
)

// Read fills state, which must be zero, from all that r gives. It reads r to its end even after bad input, and an error
// from r comes before any other.
//
// A field of the spine that the stored state lacks is taken from initial, a fresh value from Init that the caller must
// then drop. A stored field that T lacks is an error, unless it was unused, or is on the spine and zero or empty.
// The package's comment has the rules for a state that the release wrote.
func (c Coder[T]) Read(r io.Reader, state, initial *T) (Lacked, error) {
	return c.plan.read(r, addr(state), addr(initial))
}

func (pl *plan) read(r io.Reader, state, initial addr) (Lacked, error) {
	d := &decoder{buf: make([]byte, 0, pieceSize), from: r, origin: releaseState}
	if d.cut(marker); d.cut(signature) {
		d.origin = signedState
	}
	top := &joint{lacked: Lacked{map[string]bool{}, map[string][]string{}}}
	err := d.finish(d.spine(top, "", pl.root, state, initial))
	if err != nil || len(top.lacked.routes)+len(top.lacked.dropped) == 0 {
		return Lacked{}, err
	}
	return top.lacked, nil
}

func (d *decoder) spineField(j *joint, f *field, p addr) error {
	if f.index < 0 { // a part of an embedded marshaler, which must not then be replaced as absent
		for _, whole := range j.n.fields {
			j.present[whole.index] = j.present[whole.index] || strings.HasPrefix(f.goName, whole.goName+".")
		}
		return d.value(f.node, p)
	}
	j.present[f.index] = true
	return d.spine(j, f.label, f.node, p, f.in(j.initial))
}

// spine decodes the value that is under label in the joint outer.
func (d *decoder) spine(outer *joint, label string, n *node, p, initial addr) error {
	h, _ := d.peek()
	if h.null() && d.origin == releaseState && n.kind == kindPointer && initial != nil && n.wasNull(initial) {
		*at[addr](p) = *at[addr](initial)
	}
	j := outer.enter(label, n, initial)
	if j == nil || h.null() || h.isTag(tagPointer) {
		return d.value(n, p)
	}
	for ; n.kind == kindPointer; n = n.elem {
		p = n.pointee(p)
	}
	j.present = make([]bool, len(n.fields))
	var err error
	if n.shadowed && h.isTag(tagShadowed) || !n.shadowed && h.major() == majorMap {
		err = d.joint(j, p)
	} else if err = d.value(n, p); n.promoted != nil {
		j.present[n.promoted.index] = true
	} else {
		return err
	}
	if err == nil {
		d.supply(j, p)
	}
	return err
}

func (d *decoder) joint(j *joint, p addr) error {
	h, err := d.head()
	if err == nil && j.n.shadowed {
		h, err = d.head()
	}
	if err != nil {
		return err
	}
	if h.major() != majorMap {
		return misfit(h, j.n.String())
	}
	count, err := d.count(h)
	if err != nil {
		return err
	}
	d.depth++
	defer func() { d.depth-- }()
	return d.fields(count, j.n, p, j)
}

// wasNull tells whether the release wrote null for the value at p.
func (n *node) wasNull(p addr) bool {
	switch n, p = n.follow(p); {
	case p == nil:
		return true
	case n.kind == kindTime:
		return at[time.Time](p).IsZero()
	}
	return (n.kind == kindSlice || n.kind == kindBytes || n.kind == kindMap) && n.zero(p)
}

// supply gives values to the fields of a joint that were absent.
func (d *decoder) supply(j *joint, p addr) {
	for _, gate := range j.n.gates {
		q, initial := gate.in(p), gate.in(j.initial)
		if j.present[gate.index] || q == nil || !gate.zero(q) || initial == nil || gate.zero(initial) {
			continue
		}
		alwaysWritten := func(f *field) bool { return !f.hidden && !f.omittable() }
		if d.origin == signedState || !slices.ContainsFunc(gate.behind, alwaysWritten) {
			gate.pointee(q)
			j.lacked.routes[j.route+gate.label] = true
		}
	}
	for _, f := range j.n.fields {
		q, initial := f.in(p), f.in(j.initial)
		if j.present[f.index] || q == nil || f.kind == kindGate {
			continue
		}
		j.lacked.routes[j.route+f.label] = true
		if d.origin == releaseState && f.omittable() && j.n.promoted == nil { // a marshaler heeds no tags
			d.supplyOmitted(j, f, q, initial)
		} else if initial != nil {
			f.reflected(q).Set(f.reflected(initial))
		}
	}
}

// omittable tells whether the release left f out when it was zero or empty.
func (f *field) omittable() bool {
	end, _ := f.follow(nil)
	return !f.hidden && !end.foreign && (f.omitZero || f.omitEmpty && f.kind != kindTime)
}

func (d *decoder) supplyOmitted(j *joint, f *field, p, initial addr) {
	switch {
	case !f.omitEmpty:
	case f.kind == kindMap:
		f.reflected(p).Set(reflect.MakeMap(f.typ))
	case f.kind == kindSlice || f.kind == kindBytes:
		if initial != nil && !f.zero(initial) && at[sliceHeader](initial).len == 0 {
			*at[sliceHeader](p) = emptySlice
		}
	case f.kind == kindStruct:
		if inner := j.enter(f.label, f.node, initial); inner != nil {
			inner.present = make([]bool, len(f.fields))
			d.supply(inner, p)
		}
	}
}

// Unframed returns the start of a state without what leads its value.
func Unframed(start []byte) []byte {
	return bytes.TrimPrefix(bytes.TrimPrefix(start, []byte(marker)), []byte(signature))
}
