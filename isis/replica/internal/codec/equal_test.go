package codec

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
)

// The release's options.
var (
	releaseEncoder, _ = cbor.EncOptions{Time: cbor.TimeRFC3339Nano, NaNConvert: cbor.NaNConvertNone}.EncMode()
	releaseDecoder, _ = cbor.DecOptions{
		MaxNestedLevels: math.MaxUint16, MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32,
		UTF8: cbor.UTF8DecodeInvalid, FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField,
	}.DecMode()
)

// A comparison is a stricter DeepEqual, with a rule for times. It leans on nothing in the package.
type comparison struct {
	times func(sent, got time.Time) bool
	// madeMaps lets a nil map arrive empty.
	madeMaps bool
	// omittedMaps counts nil as empty in a map that is tagged omitempty.
	omittedMaps bool
}

func sameOffset(a, b time.Time) bool {
	return a.Equal(b) && a.Format("-07:00:00") == b.Format("-07:00:00")
}

func sameZone(a, b time.Time) bool {
	return sameOffset(a, b) && a.Format("MST") == b.Format("MST") && a.Location().String() == b.Location().String()
}

func fixedLike(sent, got time.Time) bool {
	start, end := got.ZoneBounds()
	return sameOffset(sent, got) && sent.Format("MST") == got.Format("MST") && got.Location() != time.Local &&
		start.IsZero() && end.IsZero()
}

// check takes pointers to the values.
func (c comparison) check(sent, got reflect.Value) error {
	if !c.equal(sent.Elem(), got.Elem()) {
		return fmt.Errorf("sent %+v\n got %+v", sent.Elem(), got.Elem())
	}
	return nil
}

func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return unlocked(v)
	}
	held := reflect.New(v.Type()).Elem()
	held.Set(v)
	return held
}

func (c comparison) equal(a, b reflect.Value) bool {
	if a.Type() != b.Type() {
		return false
	}
	a, b = addressable(a), addressable(b)
	switch other := b.Addr().Interface(); p := a.Addr().Interface().(type) {
	case *time.Time:
		return c.times(*p, *other.(*time.Time))
	case *big.Int:
		return p.Cmp(other.(*big.Int)) == 0
	case *big.Rat:
		return p.Cmp(other.(*big.Rat)) == 0
	case *big.Float:
		q := other.(*big.Float)
		return p.Cmp(q) == 0 && p.Prec() == q.Prec() && p.Mode() == q.Mode() && p.Signbit() == q.Signbit()
	case *netip.Addr:
		return *p == *other.(*netip.Addr)
	}
	switch a.Kind() {
	case reflect.Float32, reflect.Float64, reflect.Complex64, reflect.Complex128:
		size := int(a.Type().Size())
		return bytes.Equal(bytesAt(a.Addr().UnsafePointer(), size), bytesAt(b.Addr().UnsafePointer(), size))
	case reflect.Pointer, reflect.Interface:
		return a.IsNil() == b.IsNil() && (a.IsNil() || c.equal(a.Elem(), b.Elem()))
	case reflect.Struct:
		return c.all(a.NumField(), c.fieldOf(a), c.fieldOf(b))
	case reflect.Array:
		return c.all(a.Len(), a.Index, b.Index)
	case reflect.Slice:
		return a.IsNil() == b.IsNil() && a.Len() == b.Len() && c.all(a.Len(), a.Index, b.Index)
	case reflect.Map:
		return (a.IsNil() == b.IsNil() || c.madeMaps && a.IsNil()) && a.Len() == b.Len() && c.entries(a, b)
	default:
		return a.Equal(b)
	}
}

func (c comparison) fieldOf(v reflect.Value) func(int) reflect.Value {
	return func(i int) reflect.Value {
		f := v.Type().Field(i)
		omitted := strings.Contains(cmp.Or(f.Tag.Get("cbor"), f.Tag.Get("json")), ",omitempty")
		if c.omittedMaps && omitted && f.Type.Kind() == reflect.Map && v.Field(i).Len() == 0 {
			return reflect.Zero(f.Type)
		}
		return v.Field(i)
	}
}

func (c comparison) all(n int, a, b func(int) reflect.Value) bool {
	for i := range n {
		if !c.equal(a(i), b(i)) {
			return false
		}
	}
	return true
}

// entries searches, since pointers and NaNs cannot be looked up.
func (c comparison) entries(a, b reflect.Value) bool {
	var left [][2]reflect.Value
	for key, elem := range b.Seq2() {
		left = append(left, [2]reflect.Value{key, elem})
	}
	for key, elem := range a.Seq2() {
		i := slices.IndexFunc(left, func(e [2]reflect.Value) bool { return c.equal(key, e[0]) && c.equal(elem, e[1]) })
		if i < 0 {
			return false
		}
		left = slices.Delete(left, i, i+1)
	}
	return true
}

// inZone makes a zone the local one until the test ends.
func inZone(t *testing.T, zone *time.Location) {
	old := time.Local
	local := *zone
	time.Local = &local
	t.Cleanup(func() { time.Local = old })
}

func coder[T any](t testing.TB) Coder[T] {
	t.Helper()
	c, err := For[T]()
	must(t, err)
	return c
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
