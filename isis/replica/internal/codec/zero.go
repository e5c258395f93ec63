package codec

import (
	"math"
	"math/big"
	"math/bits"
	"reflect"
	"slices"
	"time"
)

// zero tells whether the value at p is the one that a decoder starts from. Negative zero and empty slices are not.
func (n *node) zero(p addr) bool {
	switch n.kind {
	case kindBool, kindInt, kindUint, kindFloat:
		return loadUint(p, n.size) == 0
	case kindString:
		return *at[string](p) == ""
	case kindBytes, kindSlice:
		return at[sliceHeader](p).data == nil
	case kindMap, kindPointer, kindGate:
		return *at[addr](p) == nil
	case kindAny:
		return *at[any](p) == nil
	case kindByteArray, kindComplex:
		return allZero(bytesAt(p, int(n.size)))
	case kindArray, kindStruct:
		return n.everyPart(p, (*node).zero)
	case kindTime:
		return at[time.Time](p).IsZero() && at[time.Time](p).Location() == time.UTC
	case kindBigInt:
		return at[big.Int](p).Sign() == 0
	case kindBigRat:
		return at[big.Rat](p).Sign() == 0
	case kindBigFloat:
		f := at[big.Float](p)
		return f.Sign() == 0 && !f.Signbit() && f.Prec() == 0 && f.Mode() == 0
	default:
		// IsZero takes negative zero for zero, and the bytes may have stale padding or an empty string's address.
		return allZero(bytesAt(p, int(n.size))) || n.reflected(p).IsZero() && !hasNegativeZero(n.reflected(p))
	}
}

func (n *node) findTelltale() {
	const word = bits.UintSize / 8
	switch k := n.kind; {
	case k == kindString:
		n.telltale = word // its length
	case k == kindBytes, k == kindSlice, k == kindMap, k == kindPointer, kindInt <= k && k <= kindFloat && n.size == word:
		n.telltale = 0
	}
}

// blank is zero as a digest sees it. A time counts by its instant and offset, and a marshaler by what it writes, since
// a replica that has decoded that may hold a zero value where the one that encoded it does not.
func (n *node) blank(p addr) bool {
	switch {
	case n.kind == kindTime:
		_, offset := at[time.Time](p).Zone()
		return at[time.Time](p).IsZero() && offset == 0
	case n.kind == kindArray:
		return n.everyPart(p, (*node).blank)
	case n.kind == kindStruct:
		return !slices.ContainsFunc(n.fields, func(f *field) bool { return f.gate == nil && !f.blank(plus(p, f.offset)) })
	case n.zero(p):
		return true
	case n.marshals() && n.zeroForm() != nil:
		data, err := n.marshal(p)
		return err == nil && slices.Equal(data, n.zeroForm())
	}
	return false
}

// blank also counts an empty map as nil under omitempty. The release lost that difference, so it depends on where each
// replica's last snapshot of that release was.
func (f *field) blank(p addr) bool { return f.omittedMap(p) || f.node.blank(p) }

func (f *field) omittedMap(p addr) bool {
	return f.omitEmpty && f.kind == kindMap && f.reflected(p).Len() == 0
}

// everyPart tests the elements of an array or the fields of a struct, but for those behind gates.
func (n *node) everyPart(p addr, test func(*node, addr) bool) bool {
	for i := range uintptr(n.length) {
		if !test(n.elem, plus(p, i*n.elem.size)) {
			return false
		}
	}
	for _, f := range n.fields {
		if f.gate == nil && !test(f.node, plus(p, f.offset)) {
			return false
		}
	}
	return true
}

func allZero(b []byte) bool { return !slices.ContainsFunc(b, func(c byte) bool { return c != 0 }) }

// hasNegativeZero looks into a value for which IsZero is true.
func hasNegativeZero(v reflect.Value) bool {
	switch k := v.Kind(); {
	case v.CanFloat():
		return math.Signbit(v.Float())
	case v.CanComplex():
		return math.Signbit(real(v.Complex())) || math.Signbit(imag(v.Complex()))
	case k == reflect.Array:
		for i := range v.Len() {
			if hasNegativeZero(v.Index(i)) {
				return true
			}
		}
	case k == reflect.Struct:
		for i := range v.NumField() {
			if hasNegativeZero(v.Field(i)) {
				return true
			}
		}
	}
	return false
}
