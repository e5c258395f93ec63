package codec

import "time"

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

func (e *encoder) deep(n *node, p addr) error {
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
	return e.onNewStack(n, p)
}

//go:noinline
func (e *encoder) onNewStack(n *node, p addr) (err error) {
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
