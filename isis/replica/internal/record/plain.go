package record

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"strings"
)

// Coder encodes and decodes many small values of one type, such as an operation's arguments.
//
// Most of those are plain: booleans, integers and strings, in slices and structs. The library takes several times
// longer to find its way through one than to copy it, so a Coder does those itself. It writes the library's bytes, and
// leaves any other input to the library.
type Coder[T any] struct{ plan *plan }

type plan struct {
	kind   reflect.Kind // Int and Uint stand for all their sizes, and Uint8 for a slice of bytes
	elem   *plan
	fields []plannedField
}

type plannedField struct {
	*plan
	index int
	label []byte
}

const (
	majorUint     = 0
	majorNegative = 1 << 5
	cborFalse     = 0xf4
	cborTrue      = 0xf5
	cborNull      = 0xf6
)

// For makes the Coder of a type.
func For[T any]() Coder[T] { return Coder[T]{shapes{}.plan(reflect.TypeFor[T](), nil)} }

// Plain tells whether every value is sure to decode once it is encoded.
func (c Coder[T]) Plain() bool { return c.plan != nil }

// Append is like the function Append.
func (c Coder[T]) Append(b []byte, value *T) ([]byte, error) {
	if c.plan == nil {
		return Append(b, value)
	}
	return c.plan.append(b, reflect.ValueOf(value).Elem()), nil
}

// Decode is like the function Decode, for a value that is zero.
func (c Coder[T]) Decode(data []byte, value *T) error {
	if c.plan != nil {
		if rest, ok := c.plan.cut(data, reflect.ValueOf(value).Elem()); ok && len(rest) == 0 {
			return nil
		}
		*value = *new(T)
	}
	return Decode(data, value)
}

// plan returns nil unless t is plain. One that contains itself is not, since it may be too deep to decode.
func (known shapes) plan(t reflect.Type, within []reflect.Type) *plan {
	if slices.Contains(within, t) || slices.ContainsFunc(ownRules, reflect.PointerTo(t).Implements) {
		return nil
	}
	within = append(within, t)
	switch k, s := t.Kind(), known.of(t); {
	case k == reflect.Bool, k == reflect.String:
		return &plan{kind: k}
	case reflect.Int <= k && k <= reflect.Int64:
		return &plan{kind: reflect.Int}
	case reflect.Uint <= k && k <= reflect.Uint64:
		return &plan{kind: reflect.Uint}
	case s.kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return &plan{kind: reflect.Uint8}
	case s.kind == reflect.Slice:
		if elem := known.plan(t.Elem(), within); elem != nil {
			return &plan{kind: k, elem: elem}
		}
	case s.kind == reflect.Struct:
		p := &plan{kind: k}
		for _, f := range s.fields {
			of := known.plan(t.Field(f.index).Type, within)
			if of == nil || strings.Contains(string(t.Field(f.index).Tag), "omit") {
				return nil
			}
			p.fields = append(p.fields, plannedField{of, f.index, f.label})
		}
		return p
	}
	return nil
}

func (p *plan) append(b []byte, v reflect.Value) []byte {
	switch k := p.kind; {
	case k == reflect.Bool && v.Bool():
		return append(b, cborTrue)
	case k == reflect.Bool:
		return append(b, cborFalse)
	case k == reflect.Int && v.Int() < 0:
		return appendNumber(b, majorNegative, uint64(^v.Int()))
	case k == reflect.Int:
		return appendNumber(b, majorUint, uint64(v.Int()))
	case k == reflect.Uint:
		return appendNumber(b, majorUint, v.Uint())
	case k == reflect.String:
		return append(appendHead(b, majorText, v.Len()), v.String()...)
	case k == reflect.Struct:
		b = appendHead(b, majorMap, len(p.fields))
		for _, f := range p.fields {
			b = f.append(append(b, f.label...), v.Field(f.index))
		}
		return b
	case v.IsNil():
		return append(b, cborNull)
	case k == reflect.Uint8:
		return append(appendHead(b, majorBytes, v.Len()), v.Bytes()...)
	}
	b = appendHead(b, majorArray, v.Len())
	for i := range v.Len() {
		b = p.elem.append(b, v.Index(i))
	}
	return b
}

// cut decodes what append wrote, and gives up at anything else.
func (p *plan) cut(b []byte, v reflect.Value) (rest []byte, ok bool) {
	major, n, size := parseHead(b)
	if size == 0 {
		return nil, false
	}
	first, rest := b[0], b[size:]
	switch k, fits := p.kind, n <= uint64(len(rest)); {
	case k == reflect.Bool && (first == cborFalse || first == cborTrue):
		v.SetBool(first == cborTrue)
	case k == reflect.Uint && major == majorUint && !v.OverflowUint(n):
		v.SetUint(n)
	case k == reflect.Int && major <= majorNegative && n <= math.MaxInt64 && !v.OverflowInt(int64(n)):
		if v.SetInt(int64(n)); major == majorNegative {
			v.SetInt(^int64(n))
		}
	case k == reflect.String && major == majorText && fits:
		v.SetString(string(rest[:n]))
		return rest[n:], true
	case k == reflect.Uint8 && major == majorBytes && fits:
		v.SetBytes(append(make([]byte, 0, n), rest[:n]...))
		return rest[n:], true
	case k == reflect.Slice && major == majorArray && fits:
		return p.cutElements(rest, v, int(n))
	case k == reflect.Struct && major == majorMap && n == uint64(len(p.fields)):
		return p.cutFields(rest, v)
	default:
		return rest, first == cborNull && (k == reflect.Slice || k == reflect.Uint8)
	}
	return rest, true
}

func (p *plan) cutElements(b []byte, v reflect.Value, n int) (rest []byte, ok bool) {
	if n == 0 {
		v.Set(reflect.MakeSlice(v.Type(), 0, 0))
	}
	for i := range n {
		if i == v.Cap() { // a little at a time, since the length may be false
			v.Grow(min(n-i, max(i, 64)))
		}
		v.SetLen(i + 1)
		if b, ok = p.elem.cut(b, v.Index(i)); !ok {
			return nil, false
		}
	}
	v.SetCap(n) // as the library leaves it
	return b, true
}

func (p *plan) cutFields(b []byte, v reflect.Value) (rest []byte, ok bool) {
	for i := range p.fields {
		f := &p.fields[i]
		if b, ok = bytes.CutPrefix(b, f.label); ok {
			b, ok = f.cut(b, v.Field(f.index))
		}
		if !ok {
			return nil, false
		}
	}
	return b, true
}
