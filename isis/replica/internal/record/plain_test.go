package record

import (
	"bytes"
	"math"
	"math/rand"
	"reflect"
	"testing"
	"testing/quick"
	"time"
)

type plainRow struct {
	Name  string `json:"name"`
	Small int8   `cbor:"1,keyasint"`
	Big   int64
	Count uint16
	Pause time.Duration
	Set   bool
	Bytes []byte
	Rows  [][]string
	None  struct{}
}

type endless struct{ More []endless }

func TestOnlyPlainTypesAreCodedApart(t *testing.T) {
	type omitting struct {
		N int `json:",omitempty"`
	}
	if !For[[]plainRow]().Plain() || For[endless]().Plain() || For[omitting]().Plain() || For[time.Time]().Plain() ||
		For[[]float64]().Plain() || For[*int]().Plain() {
		t.Fatal("a type is taken for what it is not")
	}
}

func TestCoderWritesAndReadsAsTheLibraryDoes(t *testing.T) {
	coder, random := For[[]plainRow](), rand.New(rand.NewSource(1))
	values := [][]plainRow{nil, {}, make([]plainRow, 300), {{Small: math.MinInt8, Big: math.MinInt64, Name: "\xff"}}}
	for range 20 {
		v, _ := quick.Value(reflect.TypeFor[[]plainRow](), random)
		values = append(values, v.Interface().([]plainRow))
	}
	for _, value := range values {
		want, _ := Encode(&value)
		got, _ := coder.Append(nil, &value)
		var back []plainRow
		rest, ok := coder.plan.cut(got, reflect.ValueOf(&back).Elem())
		if !bytes.Equal(got, want) || !ok || len(rest) > 0 || !reflect.DeepEqual(back, value) {
			t.Fatalf("%+v became %x, and then %+v; the library writes %x", value, got, back, want)
		}
	}
}

func FuzzCoder(f *testing.F) {
	seed, _ := Encode(&[]plainRow{{Name: "n", Small: -3, Bytes: []byte{1}, Rows: [][]string{{"a"}, nil}}})
	f.Add(seed)
	f.Add([]byte{0x81, 0xa0})
	coder := For[[]plainRow]()
	f.Fuzz(func(t *testing.T, data []byte) {
		var got, want []plainRow
		err, wantErr := coder.Decode(data, &got), Decode(data, &want)
		if (err == nil) != (wantErr == nil) || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v and %v, want %+v and %v", got, err, want, wantErr)
		}
	})
}
