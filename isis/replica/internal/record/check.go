package record

import (
	"encoding"
	"fmt"
	"reflect"
)

type selfEncoding interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// Check refuses a type of which encoding would silently lose a part.
func Check(t reflect.Type) error { return checkParts(t, map[reflect.Type]bool{}) }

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
				return fmt.Errorf(
					"field %s of %v would be lost: export it, or give the type MarshalBinary and UnmarshalBinary", f.Name, t)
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
	default: // booleans, numbers and strings
	}
	return nil
}
