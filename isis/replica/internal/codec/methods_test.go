package codec

import (
	"reflect"
	"testing"
	"time"
)

type (
	// The methods of tiny are inlined at the very start of those that call them.
	tiny       struct{ b []byte }
	promoting  struct{ tiny }
	delegating struct{ tiny }
	// Time has the name of the type whose methods it gets.
	Time struct {
		time.Time
		N int
	}
	halfOwn struct{ tiny }
)

func (t *tiny) MarshalBinary() ([]byte, error)       { return t.b, nil }
func (t *tiny) UnmarshalBinary([]byte) error         { t.b = nil; return nil }
func (d *delegating) MarshalBinary() ([]byte, error) { return d.tiny.MarshalBinary() }
func (d *delegating) UnmarshalBinary([]byte) error   { return d.tiny.UnmarshalBinary(nil) }
func (h halfOwn) MarshalBinary() ([]byte, error)     { return nil, nil }

// This leans on how the compiler makes wrappers, so a new version of Go may break it.
func TestOwnMethodsAreToldFromPromotedOnes(t *testing.T) {
	for want, types := range map[bool][]reflect.Type{
		true: typesOf(tiny{}, delegating{}, halfOwn{}, Overriding{}, OverridingByValue{}, OverridingGeneric[int]{},
			OverridingGeneric[*List]{}, Serial{}),
		false: typesOf(promoting{}, Time{}, Restamped{}, TimeBehindPointer{}, Tagged[int]{}, Tagged[*List]{},
			struct{ *delegating }{}, struct{ OverridingGeneric[string] }{}, Ambiguous{}),
	} {
		for _, typ := range types {
			if ownsBinary(typ) != want {
				t.Errorf("ownsBinary(%v) is not %v", typ, want)
			}
		}
	}
}
