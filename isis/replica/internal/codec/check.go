package codec

import (
	"cmp"
	"fmt"
	"reflect"

	"github.com/fxamacker/cbor/v2"
)

// A checker refuses a type of which encoding would lose a part. It holds the types that it has seen.
type checker map[reflect.Type]bool

func (seen checker) check(t reflect.Type) error {
	// The release took any type with the binary methods, even promoted ones. What cannot be encoded in such a type is
	// refused only when it is set.
	if seen[t] || builtIn[t] != kindRefused || hasBinary(t) || ownsText(t) && !ownsCBOR(t) ||
		ownsCBOR(t) && has[cbor.Marshaler](t) {
		return nil
	}
	if err := seen.parts(t); err != nil || !ownsCBOR(t) {
		return err
	}
	if part := lostByLibrary(t, map[reflect.Type]bool{}); part != "" {
		return fmt.Errorf("%v has UnmarshalCBOR alone, so its %s would be lost: give it MarshalCBOR too", t, part)
	}
	return nil
}

// lostByLibrary names a part that the library does not encode, in a type that has passed the checker.
func lostByLibrary(t reflect.Type, seen map[reflect.Type]bool) string {
	if seen[t] || hasBinary(t) || has[cbor.Marshaler](t) {
		return ""
	}
	switch seen[t] = true; t.Kind() {
	case reflect.Map:
		return cmp.Or(lostByLibrary(t.Key(), seen), lostByLibrary(t.Elem(), seen))
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return lostByLibrary(t.Elem(), seen)
	case reflect.Interface:
		return t.String()
	case reflect.Struct:
		for f := range t.Fields() {
			if ignored(f) {
				continue
			}
			if private(f) || f.Tag.Get("json") == "-" && f.Tag.Get("cbor") == "" || lostByLibrary(f.Type, seen) != "" {
				return "field " + f.Name
			}
		}
	default:
	}
	return ""
}

func (seen checker) parts(t reflect.Type) error {
	seen[t] = true
	switch k := t.Kind(); {
	case k == reflect.Pointer && endless(t), k == reflect.Interface && t.NumMethod() > 0,
		k == reflect.Chan, k == reflect.Func, k == reflect.UnsafePointer:
		return fmt.Errorf("%v cannot be encoded: give the type that holds it MarshalBinary and UnmarshalBinary", t)
	case k == reflect.Pointer:
		return seen.check(t.Elem())
	case k == reflect.Struct:
		return seen.fields(t)
	case k == reflect.Map, k == reflect.Slice, k == reflect.Array:
		if k == reflect.Map {
			if err := seen.check(t.Key()); err != nil {
				return under(stepKey, err)
			}
		}
		if err := seen.check(t.Elem()); err != nil {
			return under(stepElem, err)
		}
	}
	return nil
}

func (seen checker) fields(t reflect.Type) error {
	for f := range t.Fields() {
		if ignored(f) {
			continue
		}
		if private(f) {
			return under("."+f.Name, fmt.Errorf(
				"field %s of %v would be lost: export it, or give the type MarshalBinary and UnmarshalBinary", f.Name, t))
		}
		if err := seen.check(f.Type); err != nil {
			return under("."+f.Name, err)
		}
	}
	return nil
}

func ignored(f reflect.StructField) bool { return f.Name == "_" || f.Tag.Get("cbor") == "-" }

func private(f reflect.StructField) bool {
	return !f.IsExported() && (!f.Anonymous || f.Type.Kind() != reflect.Struct)
}

// endless tells whether t is a pointer that leads only to pointers, as in "type P *P".
func endless(t reflect.Type) bool {
	for seen := map[reflect.Type]bool{}; t.Kind() == reflect.Pointer; t = t.Elem() {
		if seen[t] {
			return true
		}
		seen[t] = true
	}
	return false
}
