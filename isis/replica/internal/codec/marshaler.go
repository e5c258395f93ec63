package codec

import (
	"encoding"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fxamacker/cbor/v2"
)

// library encodes a type that has UnmarshalCBOR alone, since that method expects what the release gave it.
var library, _ = cbor.EncOptions{
	Time: cbor.TimeRFC3339Nano, NaNConvert: cbor.NaNConvertNone, Sort: cbor.SortBytewiseLexical,
}.EncMode()

// tuplePackage has a marshaler for a whole large state, which is known to decode again.
const tuplePackage = "github.com/isis-go/toolkit/isis/tuple"

// trusted tells whether n's marshaler is known to write the same bytes for equal values.
func (n *node) trusted() bool {
	path := n.typ.PkgPath()
	return path == "net/netip" || path == "github.com/isis-go/toolkit/isis"
}

// blame is deferred by the callers of a user's methods.
func (n *node) blame(doing string, err *error) {
	if panicked := recover(); panicked != nil {
		*err = fmt.Errorf("%s %v panicked: %v", doing, n.typ, panicked)
	} else if *err != nil {
		*err = fmt.Errorf("%s %v: %w", doing, n.typ, *err)
	}
}

func (n *node) marshal(p addr) (data []byte, err error) {
	defer n.blame("marshaling", &err)
	if !n.trusted() { // a copy, as in the release: the method may write to its receiver, which may lie in a map
		q := n.allocate()
		n.reflected(q).Set(n.reflected(p))
		p = q
	}
	v := n.pointerTo(p).Interface()
	switch m, ok := v.(cbor.Marshaler); {
	case n.kind == kindBinary:
		return v.(encoding.BinaryMarshaler).MarshalBinary()
	case n.kind == kindText:
		return v.(encoding.TextMarshaler).MarshalText()
	case ok:
		return m.MarshalCBOR()
	}
	return library.Marshal(v)
}

func (n *node) marshalZero() []byte {
	data, err := n.marshal(n.allocate())
	if err != nil {
		return nil
	}
	return append([]byte{}, data...)
}

// unmarshal gives data, which the value may keep, to the method for that kind.
func (n *node) unmarshal(as kind, p addr, data []byte) (err error) {
	defer n.blame("unmarshaling", &err)
	for outer, q := n, p; outer.promoted != nil; { // the method may lie behind embedded pointers
		outer, q = outer.promoted.node, outer.promoted.reach(q)
		if outer.kind == kindPointer {
			outer, q = outer.elem, outer.pointee(q)
		}
	}
	switch v := n.pointerTo(p).Interface(); as {
	case kindBinary:
		return v.(encoding.BinaryUnmarshaler).UnmarshalBinary(data)
	case kindText:
		return v.(encoding.TextUnmarshaler).UnmarshalText(data)
	default:
		return v.(cbor.Unmarshaler).UnmarshalCBOR(data)
	}
}

func (e *encoder) call(n *node, p addr) ([]byte, error) {
	e.marshaled, e.untrusted = true, e.untrusted || !n.trusted()
	return n.marshal(p)
}

// marshaler writes a value that encodes itself, and that lies behind so many pointers.
func (e *encoder) marshaler(n *node, p addr, pointers int) error {
	data, err := e.call(n, p)
	if err == nil {
		err = e.unshadow(n)
	}
	if err == nil && e.purpose == forState && !e.unsorted && !n.trusted() && n.typ.PkgPath() != tuplePackage {
		// A snapshot replaces the log, so it must be sure to open.
		if err = n.unmarshal(n.kind, n.allocate(), slices.Clone(data)); err != nil {
			err = fmt.Errorf("the value does not decode again: %w", err)
		}
	}
	switch {
	case err != nil:
		return err
	case n.kind == kindBinary:
		return e.string(majorBytes, asString(data))
	case n.kind == kindText:
		return e.string(majorText, asString(data))
	}
	return e.item(data, pointers)
}

// item writes what a MarshalCBOR returned.
func (e *encoder) item(data []byte, pointers int) error {
	d := decoder{buf: data}
	first, _ := d.peekSigned()
	data = data[d.pos:]
	found, err := d.skip()
	if err != nil || d.pos < len(d.buf) || first.ownTag() {
		return errors.New("MarshalCBOR did not return one item of CBOR, or began it with a reserved tag")
	}
	if e.depth+found.depth > releaseDepth {
		err = e.extend("it nests too deep")
	}
	if err == nil && first.null() && pointers > 0 {
		err = e.extend("it points to a value that is encoded as null")
		e.pointerTags(pointers)
	}
	if err != nil {
		return err
	}
	return e.raw(asString(data))
}

func (e *encoder) unshadow(n *node) error {
	if !n.shadowed || e.purpose == forDigest {
		return nil
	}
	e.head(majorTag, tagShadowed)
	return e.extend("it keeps only the embedded field that has UnmarshalCBOR")
}

// asPromoted writes a struct as the release did, if that is faithful and a map would be an extension. The caller has
// seen that no field but the promoted one needs writing.
func (e *encoder) asPromoted(n *node, p addr) (done bool, err error) {
	f := n.promoted
	if f == nil || f.gate != nil || e.purpose == forDigest {
		return false, nil
	}
	switch q := f.in(p); {
	case n.shadowed && f.kind == kindCBOR:
		var data []byte
		if data, err = e.call(f.node, q); err == nil {
			if h := parseHead(data); h.null() || h.isTag(tagSignature) { // a pointer to the struct would arrive nil
				return false, nil
			}
			err = e.item(data, 0)
		}
	case n.shadowed || !f.hidden || f.zero(q):
		return false, nil
	case f.kind == kindBinary:
		err = e.value(f.node, q)
	case f.kind == kindTime:
		data := e.binaryTime(*at[time.Time](q))
		if data == nil {
			return false, nil
		}
		err = e.string(majorBytes, asString(data))
	default:
		return false, nil
	}
	if err != nil {
		return false, under("."+f.goName, err)
	}
	return true, nil
}

// Marshals tells whether encoding a T may call a user's marshaler, which can take any time.
func (c Coder[T]) Marshals() bool { return c.plan.root.mayMarshal(map[*node]bool{}) }

func (n *node) mayMarshal(seen map[*node]bool) bool {
	if n == nil || seen[n] {
		return false
	}
	if seen[n] = true; n.marshals() {
		return !n.trusted()
	}
	for _, f := range n.fields {
		if f.mayMarshal(seen) {
			return true
		}
	}
	return n.key.mayMarshal(seen) || n.elem.mayMarshal(seen)
}
