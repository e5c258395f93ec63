package record

import (
	"math"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/isis-go/toolkit/isis"
)

type opaque struct{ secret string }

func (o *opaque) MarshalBinary() ([]byte, error) { return []byte(o.secret), nil }
func (o *opaque) UnmarshalBinary(b []byte) error { o.secret = string(b); return nil }

type embedded struct{ Inner int }

type rich struct {
	embedded
	NilMap, EmptyMap     map[string]int
	NilSlice, EmptySlice []int
	NilBytes, EmptyBytes []byte
	Bytes                []byte
	Zero                 *int
	Text                 string `json:"-" cbor:"Text"`
	Big                  uint64
	ByProcess            map[isis.ProcessID]*rich
	ByStruct             map[embedded][2]byte
	Set                  map[string]struct{}
	Nobody               isis.ProcessID
	Opaque               map[string]opaque
	When                 time.Time
}

func TestEncodingKeepsTheStateExactly(t *testing.T) {
	id, err := isis.ParseProcessID("p@a/1.2")
	if err != nil {
		t.Fatal(err)
	}
	in := rich{
		embedded: embedded{1}, EmptyMap: map[string]int{}, EmptySlice: []int{}, EmptyBytes: []byte{},
		Bytes: []byte("abc"), Zero: new(int), Text: "\xff\x00", Big: math.MaxUint64,
		ByProcess: map[isis.ProcessID]*rich{id: {Text: "x"}, {}: nil},
		ByStruct:  map[embedded][2]byte{{2}: {3, 4}}, Set: map[string]struct{}{"k": {}},
		Opaque: map[string]opaque{"a": {"b"}, "c": {}}, When: time.Unix(1e9, 5).UTC(),
	}
	if err := Check(reflect.TypeFor[rich]()); err != nil {
		t.Fatal(err)
	}
	var out rich
	data, err := Encode(&in)
	if err == nil {
		err = Decode(data, &out)
	}
	clear(data)
	if err != nil || !reflect.DeepEqual(in, out) {
		t.Fatalf("got  %#v, %v\nwant %#v", out, err, in)
	}
}

type hidden struct {
	N int `json:"-"`
}

// oneWay could be written, and never read.
type oneWay struct{ n int }

func (o oneWay) MarshalBinary() ([]byte, error) { return []byte{byte(o.n)}, nil }

func TestLossyTypesAreRefused(t *testing.T) {
	for _, v := range []any{
		hidden{}, struct{ n int }{}, []any{}, map[string]*oneWay{}, struct{ F func() }{}, map[struct{ n int }]int{},
	} {
		if Check(reflect.TypeOf(v)) == nil {
			t.Errorf("%T was accepted", v)
		}
	}
}

type nested struct {
	Bytes  []byte
	Text   string
	Ints   []int
	Lists  [][]byte
	Map    map[string]int
	Number *int
	Array  [2][]byte
}

// A decoder that reuses memory from one element for the next passes any test with a single element.
func TestRandomStatesSurviveEncoding(t *testing.T) {
	type state struct {
		ByValue   map[string]nested
		ByPointer map[int]*nested
		ByArray   map[[2]uint8][]nested
		Bytes     map[string][]byte
		Maps      map[string]map[string]int
		List      []nested
		ByStruct  map[struct{ A, B string }]float64
	}
	gen := rapid.Make[state]()
	rapid.Check(t, func(t *rapid.T) {
		in, out := gen.Draw(t, "state"), state{}
		data, err := Encode(&in)
		if err == nil {
			err = Decode(data, &out)
		}
		clear(data)
		if err != nil || !reflect.DeepEqual(in, out) {
			t.Fatalf("got %#v, %v", out, err)
		}
	})
}
