package replica

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"sync"

	"github.com/hashicorp/go-msgpack/v2/codec"
)

// MessagePack, unlike gob and JSON, keeps nil apart from empty, pointers to zero, and strings that are not UTF-8. A
// joiner's state would otherwise differ from its donor's.
var (
	msgpack  = newHandle()
	encoders = sync.Pool{New: func() any { return codec.NewEncoderBytes(new([]byte), msgpack) }}
	decoders = sync.Pool{New: func() any { return codec.NewDecoderBytes([]byte{}, msgpack) }}
)

func newHandle() *codec.MsgpackHandle {
	h := &codec.MsgpackHandle{WriteExt: true}
	h.ErrorIfNoField = true // rather than drop what a program with another Type sent
	h.MaxDepth = math.MaxInt16
	h.TypeInfos = codec.NewTypeInfos([]string{"codec"}) // a field that is hidden from JSON is still state
	return h
}

func encode[T any](value *T) (data []byte, err error) {
	e := encoders.Get().(*codec.Encoder)
	e.ResetBytes(&data)
	err = e.Encode(value)
	e.ResetBytes(new([]byte))
	encoders.Put(e)
	return data, err
}

// decode shares no memory between data and value.
func decode[T any](data []byte, value *T) error {
	d := decoders.Get().(*codec.Decoder)
	d.ResetBytes(data)
	err := d.Decode(value)
	d.ResetBytes([]byte{})
	decoders.Put(d)
	return err
}

type selfEncoding interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// checkEncodable refuses a type of which encoding would silently lose a part.
func checkEncodable(t reflect.Type) error { return checkParts(t, map[reflect.Type]bool{}) }

func checkParts(t reflect.Type, seen map[reflect.Type]bool) error {
	if seen[t] || reflect.PointerTo(t).Implements(reflect.TypeFor[selfEncoding]()) {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Map:
		if err := checkParts(t.Key(), seen); err != nil {
			return err
		}
		return checkParts(t.Elem(), seen)
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return checkParts(t.Elem(), seen)
	case reflect.Struct:
		for f := range t.Fields() {
			if !f.IsExported() && (!f.Anonymous || f.Type.Kind() != reflect.Struct) {
				return fmt.Errorf("field %s of %v would be lost: export it, or give the type MarshalBinary and UnmarshalBinary", f.Name, t)
			}
			if err := checkParts(f.Type, seen); err != nil {
				return err
			}
		}
	case reflect.Interface, reflect.Chan, reflect.Func, reflect.UnsafePointer, reflect.Complex64, reflect.Complex128:
		return fmt.Errorf("%v cannot be encoded: give the type that holds it MarshalBinary and UnmarshalBinary", t)
	}
	return nil
}
