package codec

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

func encoded[T any](t testing.TB, v T, d Dialect) []byte {
	t.Helper()
	data, err := coder[T](t).Append(nil, &v, d)
	must(t, err)
	return data
}

func decoded[T any](t *testing.T, data []byte) (v T) {
	t.Helper()
	must(t, coder[T](t).Decode(data, &v, nil))
	return v
}

func byRelease(t testing.TB, v any) []byte {
	t.Helper()
	data, err := releaseEncoder.Marshal(v)
	must(t, err)
	return data
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func fails(t *testing.T, err error, saying string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), saying) {
		t.Errorf("got %.500v, want an error with %q", err, saying)
	}
}

func refusal[T any](v T, d Dialect) error {
	c, err := For[T]()
	if err == nil {
		_, err = c.Append(nil, &v, d)
	}
	return err
}

var noon = time.Date(2024, 1, 15, 12, 0, 0, 0, time.UTC)

// Stored data depends on these bytes.
func TestFormsStayAsDocumented(t *testing.T) {
	const m = "d9bab8f6"
	type keyed struct {
		Z int `cbor:"1,keyasint"`
		B int `json:"b,omitempty"`
		A int `json:"-"`
		C int `cbor:"-"`
		_ int
	}
	for _, c := range []struct {
		data []byte
		want string
	}{
		{encoded(t, keyed{Z: 1, B: 2, C: 3}, Full), "a2 01 01 6162 02"},
		{encoded(t, keyed{A: 1}, Full), m + "a1 d9bab9 6141 01"},
		{encoded(t, map[string]bool{"b": true, "aa": false}, Full), "a2 626161 f4 6162 f5"},
		{encoded(t, map[int8]uint{1: 1, -1: 2}, Full), "a2 20 02 01 01"},
		{encoded(t, new([]int), Full), "d9baba f6"},
		{encoded(t, new(*int), Full), m + "d9baba f6"},
		{encoded(t, struct{ *Right }{&Right{}}, Full), "a2 6152 f6 624944 f6"},
		{encoded(t, noon.In(paris), Full), m + "d9babb 84 1a65a51e40 00 190e10 63434554"},
		{encoded(t, OnlyTime{noon}, Full), "4f 010000000edd371540 00000000 ffff"},
		{encoded(t, WithCounted{N: 1}, Full), m + "d9babe a1 614e 01"},
		{encoded(t, big.NewInt(-2), Full), m + "c3 4101"},
		{encoded(t, big.NewRat(1, 2), Full), m + "d81e 82 c24101 c24102"},
		{encoded(t, big.NewFloat(3), Full), m + "d9babd 83 1835 00 67 30782e63702b32"},
		{encoded(t, complex64(1i), Full), m + "d9a7f8 82 fa00000000 fa3f800000"},
		{encoded(t, []any{nil, "a", 1}, Full), m + "83 f6 6161 d9babc 82 63696e74 01"},
		{written(t, List{V: 1}, List{}, Lacked{}, Full), m + "d9d9f7 a2 6156 01 78044e657874 f6"},
		{coder[wideList](t).Shape().Encode(), "83 850c000080a2 615601 644e65787402 8502000880a0 850d00008100a0"},
	} {
		equal(t, hex.EncodeToString(c.data), strings.ReplaceAll(c.want, " ", ""))
	}
}

func TestWhatTheReleaseLostArrivesWhole(t *testing.T) {
	type lost struct {
		S      Stamped
		C      Colliding
		Empty  map[string]int `json:",omitempty"`
		Zero   *time.Time
		Nil    *[]int
		Far    time.Time
		Big    *big.Int
		Loose  map[string]any
		Signal float32
	}
	sent := lost{
		Stamped{noon, "note"}, Colliding{Left{1, 2}, &Right{3, 4}, inner{"deep"}, true, "secret"}, map[string]int{},
		new(time.Time), new([]int), noon.AddDate(9000, 0, 0), big.NewInt(7), map[string]any{"a": []any{1.5, nil}}, 0,
	}
	equal(t, decoded[lost](t, encoded(t, sent, Full)), sent)

	for path, v := range map[string]lost{
		"S.Time": {S: sent.S}, "C.Left.ID": {C: Colliding{Left: Left{ID: 1}}}, "Far": {Far: sent.Far},
		"Big": {Big: sent.Big}, `Loose["a"]`: {Loose: sent.Loose}, "Signal": {Signal: math.Float32frombits(0x7f800001)},
	} {
		err := refusal(v, Release)
		fails(t, err, "field "+path+": ")
		equal(t, errors.Is(err, ErrUnfit), true)
	}
	// The release reads these, though it does not write them.
	encoded(t, lost{Empty: sent.Empty, Zero: sent.Zero, Nil: sent.Nil, S: Stamped{Time: noon}}, Common)
}

func TestATimeInAnArgumentIsTheSameEverywhere(t *testing.T) {
	inZone(t, paris)
	data := encoded(t, noon.Local(), Full)
	here := decoded[time.Time](t, data)
	equal(t, decoded[time.Time](t, encoded(t, noon.Local(), Release)).Location(), time.Local)
	inZone(t, time.UTC)
	equal(t, map[time.Time]bool{here: true}[decoded[time.Time](t, data)], true)
	equal(t, here.AddDate(0, 6, 0).Format("15:04 MST -07"), "13:00 CET +01")
	equal(t, decoded[time.Time](t, encoded(t, noon.Local(), Common)), noon)
}

type (
	panicking struct{ n int }
	oneWay    struct{ n int }
	malformed struct{ item string }
	// checked has UnmarshalCBOR alone.
	checked struct{ A, B int }
)

func (panicking) MarshalBinary() ([]byte, error) { panic("boom") }
func (*panicking) UnmarshalBinary([]byte) error  { panic("bang") }
func (oneWay) MarshalBinary() ([]byte, error)    { return nil, nil }
func (*oneWay) UnmarshalBinary([]byte) error     { return errors.ErrUnsupported }
func (m malformed) MarshalCBOR() ([]byte, error) { return []byte(m.item), nil }
func (m *malformed) UnmarshalCBOR(b []byte) error {
	m.item = string(b)
	return nil
}

func (c *checked) UnmarshalCBOR(b []byte) error {
	var fields map[string]int
	err := releaseDecoder.Unmarshal(b, &fields)
	c.A, c.B = fields["A"], len(fields)
	return err
}

func TestRefusalsNameThePath(t *testing.T) {
	type endlessPointer *endlessPointer
	type guarded struct {
		Sealed
		mu sync.Mutex
		C  chan int
	}
	ring := &List{}
	ring.Next = &List{Next: ring}
	loop := map[string]any{}
	loop["x"] = []any{loop}
	nest := make(Nest, 1)
	nest[0] = nest
	twice := map[time.Time]int{noon.In(paris): 1, noon.In(time.FixedZone("CET", 3600)): 2}
	for saying, err := range map[string]error{
		"field Held[].n: ":                refusal(Box[[]struct{ n int }]{}, Full),
		"field Held[key]: chan int":       refusal(Box[map[chan int]int]{}, Full),
		"field Held: func()":              refusal(Box[func()]{}, Full),
		"field Held: error":               refusal(Box[error]{}, Full),
		"cannot be encoded":               refusal(endlessPointer(nil), Full),
		"field C: it is set":              refusal(&guarded{C: make(chan int)}, Full),
		`field Held["x"][0]: an interf`:   refusal(Box[any]{map[string]any{"x": []any{Level(1)}}}, Full),
		"Next: the value contains itself": refusal(ring, Full),
		`["x"][0]: the value contains it`: refusal(loop, Full),
		"[0]: the value contains itself":  refusal(nest, Full),
		"field Held: marshaling":          refusal(Box[panicking]{panicking{1}}, Full),
		"panicked: bang":                  coder[panicking](t).Decode([]byte{majorBytes}, new(panicking), nil),
		"again: field Held: unmarshaling": refusal(Box[oneWay]{oneWay{1}}, Full),
		"field [0]: MarshalCBOR did not":  refusal([]malformed{{"\x82\x01"}}, Full),
		"field [1]: MarshalCBOR did not":  refusal([]malformed{{"\x01"}, {marker}}, Full),
		"two keys of the map":             refusal(twice, Full),
	} {
		fails(t, err, saying)
	}
	must(t, refusal(&guarded{mu: sync.Mutex{}, Sealed: Sealed{"as in the release"}}, Common))
}

func TestMarshalersOfCBORGetWhatTheyGotInTheRelease(t *testing.T) {
	chunked := []*malformed{{"\x9f\x7f\x61a\xff\xbf\x01\x02\xff\xff"}, {"\xf6"}, nil}
	equal(t, decoded[[]*malformed](t, encoded(t, chunked, Full)), chunked)
	equal(t, decoded[checked](t, encoded(t, checked{A: 1}, Common)), checked{1, 2})
	equal(t, decoded[Point](t, byRelease(t, struct{ X, Y int }{1, 2})), Point{1, 2}) // from before it had methods
}

func TestVersionsOfAnArgument(t *testing.T) {
	type item struct{ N int8 }
	type newItem struct {
		Color *string
		N     int
		Sizes []int
		At    time.Time
	}
	type old struct{ Items []item }
	type upgraded struct{ Items []newItem }
	shape, unset := coder[old](t).Shape(), upgraded{[]newItem{{N: 1}}}
	equal(t, encoded(t, unset, Full), byRelease(t, old{[]item{{1}}}))
	equal(t, decoded[old](t, byRelease(t, unset)), old{[]item{{1}}})

	set := encoded(t, upgraded{[]newItem{{Color: new("red")}}}, Full)
	fails(t, coder[old](t).Decode(set, new(old), nil), "field Items[0].Color: ")
	fails(t, shape.Accepts(set), "it lacks field Items[].Color")
	fails(t, shape.Accepts(encoded(t, upgraded{[]newItem{{Color: new("")}}}, Full)), "it lacks field Items[].Color")
	fails(t, shape.Accepts(encoded(t, upgraded{[]newItem{{N: 128}}}, Full)), "field Items[].N does not fit an int8")
	equal(t, coder[upgraded](t).Shape().Covers(shape), true)
	equal(t, shape.Covers(coder[upgraded](t).Shape()), false)

	var used Usage
	equal(t, used.Paths(), nil)
	c := coder[upgraded](t)
	for _, grows := range []bool{true, false} {
		must(t, c.Decode(set, new(upgraded), &used))
		equal(t, used.Grew(), grows)
	}
	must(t, c.Decode(byRelease(t, upgraded{[]newItem{{}}}), new(upgraded), &used))
	equal(t, used.Paths(), []string{"Items", "Items[].Color"})
	equal(t, []bool{shape.Has("Items"), shape.Has("Items[].N"), shape.Has("Items[].Color")}, []bool{true, true, false})
}

// wideList has one shape whatever the size of an int.
type wideList struct {
	V    int64
	Next *wideList
}

func TestShapesIgnoreNamesAndOrder(t *testing.T) {
	type unrolled struct {
		Value int64 `json:"V"`
		Next  *wideList
	}
	data := coder[wideList](t).Shape().Encode()
	equal(t, coder[unrolled](t).Shape().Encode(), data)

	// A later release gives V a new kind, and its type one more item.
	data = bytes.Replace(data, []byte("\x85\x02\x00\x08\x80\xa0"), []byte("\x86\x18\x63\x00\x08\x80\xa0\x01"), 1)
	later, err := ParseShape(data)
	must(t, err)
	must(t, later.Accepts(encoded(t, List{Next: &List{}}, Full)))
	fails(t, later.Accepts(encoded(t, List{V: 1}, Full)), "field V does not fit")
	equal(t, later.Covers(later), false)
}

func TestSmallArgumentsAllocateOnlyWhatTheyHold(t *testing.T) {
	type small struct {
		Key string
		N   []int
	}
	c, sent, got, used := coder[small](t), &small{"key", []int{1, 2, 3}}, new(small), new(Usage)
	data := encoded(t, *sent, Full)
	equal(t, testing.AllocsPerRun(10, func() { _, _ = c.Append(data[:0], sent, Full) }), 0)
	equal(t, testing.AllocsPerRun(10, func() { _ = c.Decode(data, got, used) }), 2)
	equal(t, cap(got.N), 3)
}

func TestWideStructs(t *testing.T) {
	var fields []reflect.StructField
	for i := range 400 {
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", i), Type: reflect.TypeFor[int]()})
	}
	digest := func(fields []reflect.StructField, set int) []Part {
		v, back := reflect.New(reflect.StructOf(fields)), reflect.New(reflect.StructOf(fields))
		v.Elem().Field(set).SetInt(1)
		pl, err := planFor(v.Type().Elem())
		must(t, err)
		data, _ := pl.append(nil, v.UnsafePointer(), Common)
		must(t, pl.decode(data, back.UnsafePointer(), nil))
		equal(t, back.Interface(), v.Interface())
		parts, err := pl.digest(v.UnsafePointer(), 0)
		if err != nil || len(parts) > maxParts {
			t.Fatal(len(parts), err)
		}
		return parts
	}
	equal(t, slices.Equal(digest(fields, 98), digest(fields, 99)), false)
	equal(t, differing(digest(fields, 99), digest(fields[:390], 99)), nil)
}
