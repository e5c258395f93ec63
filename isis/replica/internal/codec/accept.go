package codec

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"time"
)

var errNoShape = errors.New("its type is not known")

// Accepts returns nil if a program whose type has this shape would decode what Append wrote, and lose none of it.
// Otherwise it names the field.
//
// It refuses three things that Decode lets pass for the release's sake: an unknown field that is empty or points to
// zero, an array that is too long, and a number that would be rounded. It cannot tell what a marshaler would refuse.
func (s Shape) Accepts(data []byte) error {
	if s.root == nil {
		return errNoShape
	}
	d := &decoder{buf: data}
	d.cut(marker)
	err := d.finish(d.accept(s.root))
	if e, ok := err.(*pathError); ok {
		if wrong, ok := e.err.(*misfitError); ok {
			return fmt.Errorf("field %s does not fit %s", e.path(), wrong.want)
		}
		if e.err == errUnknown {
			return fmt.Errorf("it lacks field %s", e.path())
		}
	}
	return err
}

// accept is value without a value.
func (d *decoder) accept(n *node) error {
	h, _ := d.peekSigned()
	for ; n.kind == kindPointer && !h.null(); n = n.elem {
		if h.isTag(tagPointer) {
			d.pos += int(h.size)
			h, _ = d.peekSigned()
		}
	}
	if n.shadowed && h.isTag(tagShadowed) {
		d.pos += int(h.size)
	} else if n.shadowed || n.kind == kindCBOR {
		_, err := d.skip()
		return err
	}
	h, err := d.head()
	for err == nil && h.idleTag() {
		h, err = d.head()
	}
	if err != nil || h.null() {
		return err
	}
	isArray := n.kind == kindArray || n.kind == kindByteArray
	switch major := h.major(); {
	case isArray && h.n > uint64(n.length) && (major != majorBytes || !n.readsBinary):
	case major == majorBytes && (n.readsBinary || n.kind == kindBytes || n.kind == kindByteArray),
		major == majorText && (n.kind == kindString || n.kind == kindText):
		_, err := d.take(h.n)
		return err
	case major == majorArray && (isArray || n.kind == kindSlice || n.kind == kindBytes),
		major == majorMap && (n.kind == kindMap || n.kind == kindStruct):
		return d.acceptNested(h, n)
	default:
		return d.acceptLeaf(h, n)
	}
	return misfit(h, n.String())
}

func (d *decoder) acceptLeaf(h head, n *node) error {
	ok := false
	switch n.kind {
	case kindBool, kindGate:
		ok = h.first == itemTrue || h.first == itemFalse && n.kind == kindBool
	case kindInt, kindUint:
		ok = n.fits(h)
	case kindFloat:
		f := h.asFloat()
		ok = h.float() || h.integer() && h.n < 1<<53
		ok = ok && (n.size == 8 || float64(float32(f)) == f || math.IsNaN(f))
	case kindComplex:
		if h.isTag(tagComplex) && d.cut(string([]byte{majorArray | 2})) {
			part := &node{kind: kindFloat, size: n.size / 2}
			if err := d.accept(part); err != nil {
				return err
			}
			return d.accept(part)
		}
	default:
		if t := leafTypes[n.kind]; t != nil {
			return d.after(h, basic[t], basic[t].allocate())
		}
	}
	if !ok {
		return misfit(h, n.String())
	}
	return nil
}

// leafTypes has the kinds that stand for one Go type each.
var leafTypes = map[kind]reflect.Type{
	kindAny: reflect.TypeFor[any](), kindTime: reflect.TypeFor[time.Time](), kindBigInt: reflect.TypeFor[big.Int](),
	kindBigRat: reflect.TypeFor[big.Rat](), kindBigFloat: reflect.TypeFor[big.Float](),
}

func (d *decoder) acceptNested(h head, n *node) error {
	count, err := d.count(h)
	if err != nil {
		return err
	}
	switch d.depth++; {
	case d.depth > maxDepth:
		err = errDeep
	case d.depth%levelsPerStack == 0:
		err = d.acceptOnNewStack(count, n)
	default:
		err = d.acceptItems(count, n)
	}
	d.depth--
	return err
}

//go:noinline
func (d *decoder) acceptOnNewStack(count int, n *node) (err error) {
	*d, err = onNewStack(*d, func(d *decoder) error { return d.acceptItems(count, n) })
	return err
}

var byteShape = &node{kind: kindUint, size: 1}

func (d *decoder) acceptItems(count int, n *node) error {
	elem := n.elem
	if n.kind == kindBytes || n.kind == kindByteArray {
		elem = byteShape
	}
	for range count {
		if n.kind == kindStruct {
			if err := d.acceptField(n); err != nil {
				return err
			}
			continue
		}
		if n.kind == kindMap {
			if err := d.accept(n.key); err != nil {
				return under(stepKey, err)
			}
		}
		if err := d.accept(elem); err != nil {
			return under(stepElem, err)
		}
	}
	return nil
}

func (d *decoder) acceptField(n *node) error {
	label, _, err := d.label(make([]byte, 0, 64))
	if err != nil {
		return err
	}
	f := n.byKey[string(label)]
	if f == nil {
		return unknown(string(label))
	}
	if err := d.accept(f.node); err != nil {
		return under("."+storedName(f.label), err)
	}
	return nil
}
