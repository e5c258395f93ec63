package codec

import (
	"encoding/json"
	"errors"
	"math/big"
	"net/netip"
	"reflect"
	"strconv"
	"time"

	"github.com/fxamacker/cbor/v2"
)

// Types with methods, recursion or type parameters, which package reflect cannot make.
type (
	Sealed     struct{ text string }
	Point      struct{ X, Y int8 }
	Word       struct{ text string }
	Counted    struct{ n int64 }
	Serial     [2]byte
	Level      int8
	Box[T any] struct{ Held T }

	Stamped struct {
		time.Time
		Note string
	}
	OnlyTime  struct{ time.Time }
	Restamped struct {
		Stamped
		More []int
	}
	TimeBehindPointer struct {
		*time.Time
		N int
	}
	WithSealed struct {
		Sealed
		N int
	}
	WithCounted struct {
		Counted
		N int
	}
	WithSerial struct {
		Serial
		N int
	}
	// Ambiguous has no MarshalBinary, so the release flattens both and keeps Point's fields.
	Ambiguous struct {
		Point
		Sealed
	}
	Tagged[T any] struct {
		time.Time
		Box[T]
	}
	// These three have methods of their own beside the promoted ones.
	Overriding struct {
		time.Time
		n int8
	}
	OverridingByValue struct {
		Sealed
		n int8
	}
	OverridingGeneric[T any] struct {
		Sealed
		n int8
	}
	WithPrivate struct {
		Sealed
		private int
	}
	WithBig struct {
		*big.Int
		Word
	}

	Left      struct{ ID, L int }
	Right     struct{ ID, R int }
	inner     struct{ Deep string }
	Colliding struct {
		Left
		*Right
		inner
		Deep   bool
		Secret string `json:"-"`
	}
	List struct {
		Next *List
		V    int
	}
	Tree[T any] struct {
		Value T
		Kids  []Tree[T]
		Named map[string]*Tree[T]
	}
	Chain struct {
		*Chain
		V int
	}
	Nest []Nest
	// History has UnmarshalBinary from Time, which is nearer than the first field's.
	History struct {
		*History
		time.Time
	}
)

func (s Sealed) MarshalBinary() ([]byte, error)  { return []byte(s.text), nil }
func (s *Sealed) UnmarshalBinary(b []byte) error { s.text = string(b); return nil }
func (w Word) MarshalText() ([]byte, error)      { return []byte(w.text), nil }
func (w *Word) UnmarshalText(b []byte) error     { w.text = string(b); return nil }
func (s Serial) MarshalBinary() ([]byte, error)  { return []byte{s[1], s[0]}, nil }
func (s *Serial) UnmarshalBinary(b []byte) error { return scatter(b, &s[1], &s[0]) }
func (p *Point) MarshalBinary() ([]byte, error)  { return []byte{byte(p.X), byte(p.Y)}, nil }
func (p *Point) UnmarshalBinary(b []byte) error  { return scatter(b, &p.X, &p.Y) }
func (l Level) MarshalText() ([]byte, error)     { return []byte(strconv.Itoa(int(l))), nil }
func (l *Level) UnmarshalText([]byte) error      { return errors.New("the release does not call this") }
func (c *Counted) UnmarshalCBOR(b []byte) error  { return cbor.Unmarshal(b, &c.n) }

func (c Counted) MarshalCBOR() ([]byte, error) {
	if c.n == 0 {
		return []byte{itemNull}, nil
	}
	return cbor.Marshal(c.n)
}

func (o *Overriding) MarshalBinary() ([]byte, error)           { return []byte{byte(o.n)}, nil }
func (o *Overriding) UnmarshalBinary(b []byte) error           { return scatter(b, &o.n) }
func (o OverridingByValue) MarshalBinary() ([]byte, error)     { return []byte{byte(o.n)}, nil }
func (o *OverridingByValue) UnmarshalBinary(b []byte) error    { return scatter(b, &o.n) }
func (o OverridingGeneric[T]) MarshalBinary() ([]byte, error)  { return []byte{byte(o.n)}, nil }
func (o *OverridingGeneric[T]) UnmarshalBinary(b []byte) error { return scatter(b, &o.n) }

func scatter[T int8 | byte](b []byte, to ...*T) error {
	if len(b) != len(to) {
		return errors.New("wrong length")
	}
	for i := range b {
		*to[i] = T(b[i])
	}
	return nil
}

func typesOf(values ...any) (types []reflect.Type) {
	for _, v := range values {
		types = append(types, reflect.TypeOf(v))
	}
	return types
}

var (
	scalars = typesOf(false, 0, int8(0), int16(0), int32(0), int64(0), uint(0), uint8(0), uint16(0), uint32(0),
		uint64(0), float32(0), 0.0, "", "", []byte{}, [3]byte{}, Level(0), time.Duration(0), time.Time{})
	keyTypes = typesOf("", "", 0, int8(0), uint16(0), false, 0.0, [2]byte{}, [2]int8{}, Left{}, Sealed{}, new(int),
		Serial{}, netip.Addr{}, Box[string]{})
	// faithful types were whole in the release, lossy ones were taken by it, and novel ones were refused.
	faithful = typesOf(Sealed{}, Point{}, Serial{}, Box[[]int]{}, Box[Box[string]]{}, List{}, Tree[string]{}, Nest{},
		netip.Addr{}, Overriding{}, OverridingByValue{}, OverridingGeneric[int]{}, OverridingGeneric[*List]{})
	lossy = typesOf(Stamped{}, OnlyTime{}, Restamped{}, WithSealed{}, WithSerial{}, Ambiguous{}, Tagged[int]{},
		WithPrivate{private: 0}, Chain{}, History{}, struct {
			Left
			*Right
		}{})
	novel = append(typesOf(Word{}, Counted{}, WithCounted{}, TimeBehindPointer{}, WithBig{}, Colliding{}, big.Int{},
		&big.Int{}, big.Rat{}, big.Float{}, complex64(0), 0i, uintptr(0), map[string]any{}, Tree[any]{}, map[any]int{}),
		reflect.TypeFor[any]())
	dynamicKeys  = typesOf(false, 0.0, "", 0, uint8(0), float32(0), json.Number(""), 0i)
	dynamicTypes = append(typesOf([]byte{}, []any{}, map[string]any{}, time.Time{}, int64(0)), dynamicKeys...)
)
