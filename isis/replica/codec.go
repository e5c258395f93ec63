package replica

import (
	"bytes"
	"encoding"
	"fmt"
	"math"
	"reflect"

	"github.com/fxamacker/cbor/v2"
)

// CBOR, unlike gob and JSON, keeps nil apart from empty, pointers to zero, and strings that are not UTF-8. A joiner's
// state would otherwise differ from its donor's.
var (
	encoder = mode(cbor.EncOptions{Time: cbor.TimeRFC3339Nano, NaNConvert: cbor.NaNConvertNone}.UserBufferEncMode())
	decoder = mode(cbor.DecOptions{
		MaxNestedLevels: math.MaxUint16, MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32,
		UTF8: cbor.UTF8DecodeInvalid, FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField, // rather than drop what a program with another Type sent
	}.DecMode())
)

func mode[M any](m M, err error) M {
	if err != nil {
		panic(err)
	}
	return m
}

func encode[T any](value *T) ([]byte, error) { return encoder.Marshal(value) }

// appendEncoded copies the value once, if b has room.
func appendEncoded[T any](b []byte, value *T) ([]byte, error) {
	buffer := bytes.NewBuffer(b)
	err := encoder.MarshalToBuffer(value, buffer)
	return buffer.Bytes(), err
}

// decode shares no memory between data and value.
func decode[T any](data []byte, value *T) error { return decoder.Unmarshal(data, value) }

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
			if f.Tag.Get("json") == "-" && f.Tag.Get("cbor") == "" { // the encoder falls back on JSON's tags
				return fmt.Errorf("field %s of %v would be lost: tag it `cbor:%q` too", f.Name, t, f.Name)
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
