package record

import (
	"encoding"
	"reflect"
	"slices"

	"github.com/fxamacker/cbor/v2"
)

// ownRules are the methods by which a type changes what the library does with it.
var ownRules = []reflect.Type{
	reflect.TypeFor[cbor.Marshaler](), reflect.TypeFor[cbor.Unmarshaler](),
	reflect.TypeFor[encoding.BinaryMarshaler](), reflect.TypeFor[encoding.BinaryUnmarshaler](),
	reflect.TypeFor[interface{ IsZero() bool }](),
}

// A shape says how values of a type are divided.
type shape struct {
	kind      reflect.Kind // Invalid if only the library can tell what a value's encoding is
	flat      bool         // all values take about the same room
	key, elem *shape
	fields    []field      // those that the library encodes
	probe     reflect.Type // the struct's names and tags on fields of type int, to ask the library which key is whose
	spare     []*entry     // for walking maps without garbage
}

type field struct {
	*shape
	index int
	label []byte       // the encoded key
	alone reflect.Type // a struct of this field only, with which the library applies omitempty and omitzero
}

// shapes belongs to one call of Write or Read.
type shapes map[reflect.Type]*shape

func (known shapes) of(t reflect.Type) *shape {
	if s := known[t]; s != nil {
		return s
	}
	s := &shape{}
	known[t] = s
	if slices.ContainsFunc(ownRules, reflect.PointerTo(t).Implements) {
		return s
	}
	switch k := t.Kind(); k {
	case reflect.Pointer:
		s.kind, s.elem = k, known.of(t.Elem())
	case reflect.Slice:
		if t.Elem().Kind() != reflect.Uint8 || t.Elem() == reflect.TypeFor[byte]() {
			s.kind, s.elem = k, known.of(t.Elem())
		}
	case reflect.Map:
		if t.Key().Kind() != reflect.Interface {
			s.kind, s.key, s.elem = k, known.of(t.Key()), known.of(t.Elem())
		}
	case reflect.Struct:
		known.findFields(s, t)
	case reflect.Array:
		s.flat = known.of(t.Elem()).flat
	case reflect.String:
		s.kind = k
	default:
		s.flat = k <= reflect.Float64
	}
	return s
}

// findFields learns the keys of a struct by having the library encode a probe whose fields hold their own numbers.
func (known shapes) findFields(s *shape, t reflect.Type) {
	var ints []reflect.StructField
	for f := range t.Fields() {
		if f.Anonymous || !f.IsExported() { // the latter includes "_", which carries the toarray option
			return
		}
		ints = append(ints, reflect.StructField{Name: f.Name, Tag: f.Tag, Type: reflect.TypeFor[int]()})
	}
	probe := reflect.New(reflect.StructOf(ints)).Elem()
	for i := range ints {
		probe.Field(i).SetInt(int64(i + 1))
	}
	var numbers map[any]int
	if data, err := encoder.Marshal(probe.Interface()); err != nil || Decode(data, &numbers) != nil {
		return
	}
	for key, number := range numbers {
		f := t.Field(number - 1)
		label, _ := Encode(&key) // a string or an integer
		alone := reflect.StructOf([]reflect.StructField{{Name: f.Name, Tag: f.Tag, Type: f.Type}})
		s.fields = append(s.fields, field{known.of(f.Type), number - 1, label, alone})
	}
	slices.SortFunc(s.fields, func(a, b field) int { return a.index - b.index })
	s.kind, s.probe = reflect.Struct, probe.Type()
	s.flat = !slices.ContainsFunc(s.fields, func(f field) bool { return !f.flat })
}

type entry struct {
	iter      reflect.MapIter
	key, elem reflect.Value
}

// entries visits addressable copies of the keys and elements of m, until visit returns false.
func (s *shape) entries(m reflect.Value, visit func(key, elem reflect.Value) bool) {
	var e *entry
	if last := len(s.spare) - 1; last >= 0 {
		e, s.spare = s.spare[last], s.spare[:last]
	} else {
		e = &entry{key: reflect.New(m.Type().Key()).Elem(), elem: reflect.New(m.Type().Elem()).Elem()}
	}
	for e.iter.Reset(m); e.iter.Next(); {
		e.key.SetIterKey(&e.iter)
		e.elem.SetIterValue(&e.iter)
		if !visit(e.key, e.elem) {
			break
		}
	}
	s.spare = append(s.spare, e)
}
