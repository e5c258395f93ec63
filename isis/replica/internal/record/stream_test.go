package record

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	"github.com/fxamacker/cbor/v2"
)

type tagged struct {
	Int      int               `cbor:"1,keyasint"`
	Negative []string          `cbor:"-2,keyasint,omitempty"`
	Renamed  map[int8][]byte   `cbor:"1,omitempty"`
	JSON     *[]uint16         `json:"j,omitempty"`
	Skipped  []int             `cbor:"-"`
	Hidden   []int             // loses its name to Hider
	Hider    []bool            `cbor:"Hidden"`
	Zero     struct{ A []int } `cbor:",omitzero"`
	Short    short             `cbor:",omitzero"`
	Empty    struct {
		A []int `cbor:",omitempty"`
	} `cbor:",omitempty"`
}

// short is omitted even when it holds something.
type short []int

func (s short) IsZero() bool { return len(s) < 3 }

type tree struct {
	Children map[string]tree
	List     []tree
	Next     *tree
}

type row struct {
	_    struct{} `cbor:",toarray"`
	A, B []int
}

// openRow encodes as an array of indefinite length.
type openRow struct{ A, B string }

func (o openRow) MarshalCBOR() ([]byte, error) {
	data, err := Encode(&[]string{o.A, o.B})
	return slices.Concat([]byte{majorArray | indefinite}, data[1:], []byte{stop}), err
}

func (o *openRow) UnmarshalCBOR(data []byte) error {
	var both [2]string
	err := Decode(data, &both)
	o.A, o.B = both[0], both[1]
	return err
}

type (
	octet  byte
	blob   []byte
	parent struct {
		Embedded
		More []int
	}
	Embedded struct{ Inner []int }
)

type varied struct {
	Tagged  []tagged
	Tree    *tree
	Nested  map[string]nested
	Twice   **map[[2]uint8][]*nested
	Keys    map[struct{ A, B string }]float32
	Set     map[uint64]struct{}
	Flat    []struct{ A, B int32 }
	Nothing []struct{}
	Rows    []row
	Open    map[int]openRow
	Parents []parent
	Opaque  map[string]*opaque
	Times   []time.Time
	Octets  []octet
	Blob    blob
}

// fill puts random contents in v, fewer at each level.
func fill(rng *rand.Rand, v reflect.Value, size int) {
	text := func() []byte {
		b := make([]byte, rng.IntN(1<<rng.IntN(10)))
		for i := range b {
			b[i] = byte(rng.Uint32())
		}
		return b
	}
	if size == 0 || !v.CanSet() || rng.IntN(6) == 0 {
		return
	}
	switch t := v.Type(); {
	case t == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(rng.Int64N(1e10), rng.Int64N(1e9)).UTC()))
	case t == reflect.TypeFor[opaque]():
		v.Set(reflect.ValueOf(opaque{string(text())}))
	case v.CanInt():
		v.SetInt(int64(rng.Uint64()) >> rng.IntN(64))
	case v.CanUint():
		v.SetUint(rng.Uint64() >> rng.IntN(64))
	case v.CanFloat():
		v.SetFloat(rng.NormFloat64())
	case t.Kind() == reflect.Bool:
		v.SetBool(true)
	case t.Kind() == reflect.String:
		v.SetString(string(text()))
	case t.Kind() == reflect.Pointer:
		v.Set(reflect.New(t.Elem()))
		fill(rng, v.Elem(), size-1)
	case t.Kind() == reflect.Struct:
		for _, f := range v.Fields() {
			fill(rng, f, size)
		}
	case t.Kind() == reflect.Map:
		v.Set(reflect.MakeMap(t))
		for range rng.IntN(size) {
			key, elem := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			fill(rng, key, size)
			fill(rng, elem, size/3)
			v.SetMapIndex(key, elem)
		}
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		v.SetBytes(text())
	default:
		if n := rng.IntN(size); t.Kind() == reflect.Slice {
			v.Set(reflect.MakeSlice(t, n, n))
		}
		for i := range v.Len() {
			fill(rng, v.Index(i), size/3)
		}
	}
}

func random(seed uint64, size int) (v varied) {
	fill(rand.New(rand.NewPCG(seed, 0)), reflect.ValueOf(&v).Elem(), size)
	return v
}

func encoded[T any](t testing.TB, value T) []byte {
	t.Helper()
	data, err := Encode(&value)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

var pieces = []int{1, 7, 60, 1000, pieceSize}

func TestStreamsAgreeWithTheLibrary(t *testing.T) {
	for seed := range uint64(150) {
		in := random(seed, 2+int(seed%30))
		data := encoded(t, in)
		// Half the time the target holds something already, which decoding partly keeps.
		target := func() varied { return random(seed+1000, int(seed%2)*20) }
		want := target()
		if err := Decode(data, &want); err != nil {
			t.Fatal(err)
		}
		for _, piece := range pieces {
			var written bytes.Buffer
			decoded, got := target(), target()
			err := errors.Join(write(&written, &in, piece), Decode(written.Bytes(), &decoded))
			if err != nil || !reflect.DeepEqual(decoded, want) {
				t.Fatalf("seed %d, pieces of %d: Write differs from Encode: %v", seed, piece, err)
			}
			err = read(iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(data))), &got, piece)
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d, pieces of %d: Read differs from Decode: %v", seed, piece, err)
			}
		}
	}
}

func agree[T any](t *testing.T, data []byte, piece int) {
	t.Helper()
	var got, want T
	readErr, decodeErr := read(bytes.NewReader(data), &got, piece), Decode(data, &want)
	if (readErr == nil) != (decodeErr == nil) {
		t.Fatalf("%.80x in pieces of %d: Read: %v; Decode: %v", data, piece, readErr, decodeErr)
	}
	if readErr == nil && !reflect.DeepEqual(got, want) {
		var again T // a NaN differs even from itself
		if Decode(data, &again) == nil && reflect.DeepEqual(again, want) {
			t.Fatalf("%.80x in pieces of %d:\ngot  %#v\nwant %#v", data, piece, got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for seed := range uint64(8) {
		f.Add(encoded(f, random(seed, 4)), uint8(seed*seed))
	}
	for _, data := range []string{
		"", "\xa0\x00", "\xf6", "\xff", "\xa1\x61X\x00", "\xa1\x40\x00",
		"\xa2\x64Blob\x41a\x64Blob\x01", "\xa2\x64Blob\x41a\x64Blob\xf8\x00", // a key twice
		"\xa1\x7f\x62Bl\x62ob\xff\x5f\x41a\xff", "\xbf\x64Flat\x9f\xa0\xff\xff", // indefinite lengths
		"\xd9\xd9\xf7\xa1\x64Blob\x82\x01\x02", "\xa1\x78\x04Flat\x98\x00", "\xa1\x64Flat\x9c\xa0",
	} {
		f.Add([]byte(data), uint8(0))
	}
	f.Fuzz(func(t *testing.T, data []byte, piece uint8) {
		agree[varied](t, data, int(piece)+1)
		agree[map[struct{ A any }][]any](t, data, int(piece)+1)
	})
}

func TestDamagedInputIsJudgedAsByDecode(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for seed := range uint64(3000) {
		data := encoded(t, random(seed, 4))
		switch at := rng.IntN(len(data)); seed % 3 {
		case 0:
			data[at] ^= 1 << rng.IntN(8)
		case 1:
			data = slices.Insert(data, at+1, byte(rng.Uint32()))
		default:
			data = data[:at]
		}
		agree[varied](t, data, 1+rng.IntN(40))
	}
}

func TestNestingHasTheSameLimit(t *testing.T) {
	type list []list
	for _, depth := range []int{math.MaxUint16, math.MaxUint16 + 1} {
		agree[list](t, append(bytes.Repeat([]byte{majorArray | 1}, depth), 0xf6), 100)
	}
}

func TestUnknownFieldsAreRefused(t *testing.T) {
	var unknown *cbor.UnknownFieldError
	if err := read(bytes.NewReader(encoded(t, nested{})), new(tree), 1); !errors.As(err, &unknown) {
		t.Fatal(err)
	}
}

type failing struct{ err error }

func (f failing) Write([]byte) (int, error) { return 0, f.err }

func TestErrorsOfTheStreamAreReturned(t *testing.T) {
	verdict, in := errors.New("bad checksum"), random(1, 10)
	data := encoded(t, in)
	for _, piece := range pieces {
		for _, data := range [][]byte{nil, data, data[:len(data)/2], slices.Concat([]byte{1}, data)} {
			r := iotest.DataErrReader(io.MultiReader(bytes.NewReader(data), iotest.ErrReader(verdict)))
			if err := read(r, new(varied), piece); !errors.Is(err, verdict) {
				t.Errorf("Read of %d bytes in pieces of %d: %v", len(data), piece, err)
			}
		}
		if err := write(failing{verdict}, &in, piece); !errors.Is(err, verdict) {
			t.Errorf("Write in pieces of %d: %v", piece, err)
		}
	}
}

func allocated(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestClaimedLengthsAreNotBelieved(t *testing.T) {
	for _, claim := range []string{
		"\x64Blob\x5b\x00\x00\x01\x00\x00\x00\x00\x00", "\x64Blob\x5b\xff\xff\xff\xff\xff\xff\xff\xff",
		"\x64Flat\x9a\x7f\xff\xff\xff\xa0", "\x63Set\xba\x7f\xff\xff\xff\x01\xa0", "\x7a\x7f\xff\xff\xff",
	} {
		var err error
		size := allocated(func() { err = Read(bytes.NewReader([]byte("\xa1"+claim)), new(varied)) })
		if err == nil || size > 1<<20 {
			t.Errorf("%x: %d bytes allocated, %v", claim, size, err)
		}
	}
}
