package codec

import (
	"errors"
	"fmt"
	"reflect"
)

func (d *decoder) nested(h head, n *node, p addr) error {
	count, err := d.count(h)
	if err != nil {
		return err
	}
	switch d.depth++; {
	case d.depth > maxDepth:
		err = errDeep
	case d.depth%levelsPerStack == 0:
		err = d.onNewStack(count, n, p)
	default:
		err = d.container(count, n, p)
	}
	d.depth--
	return err
}

//go:noinline
func (d *decoder) onNewStack(count int, n *node, p addr) (err error) {
	*d, err = onNewStack(*d, func(d *decoder) error { return d.container(count, n, p) })
	return err
}

func (d *decoder) container(count int, n *node, p addr) error {
	switch n.kind {
	case kindStruct:
		return d.fields(count, n, p, nil)
	case kindMap:
		return d.entries(count, n, p)
	case kindSlice, kindBytes:
		return d.slice(count, n, p)
	default:
		return d.array(count, n, p)
	}
}

// array drops what does not fit, as the release does.
func (d *decoder) array(count int, n *node, p addr) (err error) {
	if count > n.length && d.origin == signedState {
		return fmt.Errorf("%d elements do not fit %v", count, n)
	}
	for i := range count {
		if i < n.length {
			err = d.value(n.elem, plus(p, uintptr(i)*n.elem.size))
		} else {
			_, err = d.skip()
		}
		if err != nil {
			return underIndex(i, err)
		}
	}
	return nil
}

func (d *decoder) slice(count int, n *node, p addr) error {
	s := at[sliceHeader](p)
	*s = emptySlice
	room, cost := d.advance(count, n.elem.size)
	for i := range count {
		if i == s.cap {
			if i > 0 {
				room = capacity(i, count)
			}
			n.reflected(p).Grow(room - i)
			s.cap = min(s.cap, count) // or what an append shares would depend on the allocator
		}
		s.len++
		if err := d.value(n.elem, plus(s.data, uintptr(i)*n.elem.size)); err != nil {
			return underIndex(i, err)
		}
	}
	d.advanced -= cost
	return nil
}

func (d *decoder) entries(count int, n *node, p addr) error {
	const overhead = 2 // of a map, over its keys and elements
	room, cost := d.advance(count, overhead*(n.key.size+n.elem.size+1))
	m := n.reflected(p)
	if m.Set(reflect.MakeMapWithSize(n.typ, room)); count == 0 {
		return nil
	}
	keyAt, elemAt := n.key.allocate(), n.elem.allocate()
	key, elem := n.key.reflected(keyAt), n.elem.reflected(elemAt)
	for i := range count {
		if i == room { // a map left to grow by itself makes its own size in garbage
			room = capacity(i, count)
			grown := reflect.MakeMapWithSize(n.typ, room)
			for old := m.MapRange(); old.Next(); {
				key.SetIterKey(old)
				elem.SetIterValue(old)
				grown.SetMapIndex(key, elem)
			}
			m.Set(grown)
		}
		key.SetZero()
		elem.SetZero()
		if err := d.value(n.key, keyAt); err != nil {
			return under(stepKey, err)
		}
		if n.looseKeys && !key.Comparable() {
			return under(stepKey, errors.New("it cannot be a key"))
		}
		if err := d.value(n.elem, elemAt); err != nil {
			return underKey(n.key, keyAt, err)
		}
		m.SetMapIndex(key, elem)
	}
	d.advanced -= cost
	return nil
}
