package codec

import (
	"slices"
	"time"
)

// nested writes a struct, an array, or a slice or map that is not nil.
func (e *encoder) nested(n *node, p addr) (err error) {
	if e.depth++; e.depth >= levelsPerStack {
		err = e.deep(n, p)
	} else {
		err = e.container(n, p)
	}
	e.depth--
	return err
}

func (e *encoder) deep(n *node, p addr) (err error) {
	if e.depth > maxDepth {
		return errDeep
	}
	if e.depth > releaseDepth {
		if err := e.extend("it nests too deep"); err != nil {
			return err
		}
	}
	if e.depth%levelsPerStack != 0 {
		return e.container(n, p)
	}
	*e, err = onNewStack(*e, func(e *encoder) error { return e.container(n, p) })
	return err
}

func (e *encoder) container(n *node, p addr) error {
	switch n.kind {
	case kindStruct:
		if n.promoted != nil || n.shadowed || n.gates != nil || len(n.fields) > 64 || e.purpose == forDigest {
			return e.intricateStruct(n, p)
		}
		return e.plainStruct(n, p)
	case kindMap:
		return e.entries(n, p)
	case kindSlice:
		return e.elements(n.elem, at[sliceHeader](p).data, at[sliceHeader](p).len)
	default:
		return e.elements(n.elem, p, n.length)
	}
}

func (e *encoder) elements(elem *node, p addr, count int) error {
	if err := e.expect(count); err != nil {
		return err
	}
	e.head(majorArray, count)
	for i := range count {
		if err := e.value(elem, plus(p, uintptr(i)*elem.size)); err != nil {
			return underIndex(i, err)
		}
		if err := e.spill(); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) pointer(n *node, p addr) error {
	pointers := 0
	for ; n.kind == kindPointer && *at[addr](p) != nil; pointers++ {
		n, p = n.elem, *at[addr](p)
	}
	switch {
	case n.kind == kindCBOR:
		return e.marshaler(n, p, pointers)
	case n.kind == kindTime && n.zero(p):
		return e.timeText(time.Time{}, false)
	case !e.writesNull(n, p):
		return e.value(n, p)
	}
	if pointers > 0 && n.kind != kindSlice && n.kind != kindBytes && n.kind != kindMap {
		if err := e.extend("it points to nil"); err != nil {
			return err
		}
	}
	e.pointerTags(pointers)
	return e.null()
}

func (e *encoder) writesNull(n *node, p addr) bool {
	switch n.kind {
	case kindPointer, kindSlice, kindBytes, kindMap, kindAny, kindRefused:
		return n.zero(p)
	default:
		return false
	}
}

func (e *encoder) pointerTags(count int) {
	for range count {
		e.head(majorTag, tagPointer)
	}
}

// plainStruct is intricateStruct for the structs that need none of its care.
func (e *encoder) plainStruct(n *node, p addr) error {
	var set uint64
	count := 0
	for i, f := range n.fields {
		if !f.zero(plus(p, f.offset)) {
			set |= 1 << (i & 63)
			count++
		}
	}
	e.head(majorMap, count)
	for i := 0; set != 0; i, set = i+1, set>>1 {
		if f := n.fields[i]; set&1 != 0 {
			if f.hidden {
				if err := e.hidden(f); err != nil {
					return err
				}
			}
			e.buf = append(e.buf, f.label...)
			if err := e.value(f.node, plus(p, f.offset)); err != nil {
				return under("."+f.goName, err)
			}
			if err := e.spill(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *encoder) hidden(f *field) error {
	if err := e.extend("it drops this field"); err != nil {
		return under("."+f.goName, err)
	}
	return nil
}

// A member is a field that is to be written. Its address is nil if it is to be null.
type member struct {
	*field
	p addr
}

func (e *encoder) intricateStruct(n *node, p addr) error {
	members := make([]member, 0, 8)
	for _, f := range n.fields {
		q := f.in(p)
		switch {
		case q == nil:
		case e.purpose == forDigest:
			if !f.blank(q) {
				members = append(members, member{f, q})
			}
		case !f.zero(q):
			if f.kind != kindGate || f.bare(p) && !slices.ContainsFunc(f.behind, (*field).witness) {
				members = append(members, member{f, q})
			}
		case f.gate != nil && f.witness() && f.gate.bare(p):
			members = append(members, member{f, nil})
		}
	}
	if len(members) == 0 || len(members) == 1 && members[0].field == n.promoted {
		if done, err := e.asPromoted(n, p); done || err != nil {
			return err
		}
	}
	if err := e.openStruct(n, len(members)); err != nil {
		return err
	}
	for _, m := range members {
		if m.hidden {
			if err := e.hidden(m.field); err != nil {
				return err
			}
		}
		if e.buf = append(e.buf, m.label...); m.p == nil {
			e.buf = append(e.buf, itemNull)
		} else if err := e.value(m.node, m.p); err != nil {
			return under("."+m.goName, err)
		}
		if err := e.spill(); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) openStruct(n *node, count int) error {
	if err := e.unshadow(n); err != nil {
		return err
	}
	e.head(majorMap, count)
	return nil
}

// bare tells whether every field behind the gate f, which is not nil, is zero.
func (f *field) bare(p addr) bool {
	return !slices.ContainsFunc(f.behind, func(b *field) bool { return !b.zero(b.in(p)) })
}

// witness tells whether a null for f would show the release that f's gate is not nil, and do nothing else.
func (f *field) witness() bool { return !f.hidden && f.kind != kindCBOR && !f.shadowed }
