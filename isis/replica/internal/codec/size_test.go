package codec

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func allocated(work func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func listOf(length int) (list *List) {
	for i := range length {
		list = &List{list, i + 1}
	}
	return list
}

func (l *List) length() (n int) {
	for ; l != nil; l = l.Next {
		n++
	}
	return n
}

func TestDepth(t *testing.T) {
	must(t, releaseDecoder.Unmarshal(encoded(t, listOf(releaseDepth), Common), new(List)))
	long := listOf(70_000)
	fails(t, refusal(long, Common), ErrUnfit.Error())
	must(t, coder[*List](t).Shape().Accepts(encoded(t, long, Full)))
	for _, data := range [][]byte{byRelease(t, long), written(t, long, nil, Lacked{}, Full)} {
		got, _ := opened[*List](t, data, nil)
		equal(t, got.length(), 70_000)
	}

	var nested any
	for range maxAnyDepth {
		nested = []any{nested}
	}
	decoded[any](t, encoded(t, nested, Full))
	fails(t, refusal[any]([]any{nested}, Full), errDeepAny.Error())
}

var deepest = flag.Bool("deepest", false, "test values at the limit of nesting")

func TestGreatestDepth(t *testing.T) {
	if !*deepest {
		t.Skip("it takes most of a gigabyte of stack: run it with -deepest")
	}
	longest := listOf(maxDepth)
	equal(t, decoded[*List](t, encoded(t, longest, Full)).length(), maxDepth)
	err := refusal(&List{Next: longest}, Full)
	fails(t, err, errDeep.Error())
	equal(t, len(err.Error()) < 300, true)
	fails(t, unopened[Nest](t, bytes.Repeat([]byte{majorArray | 1}, 3*maxDepth)), errDeep.Error())
}

func TestFalseLengthsAllocateLittle(t *testing.T) {
	huge := "\x00\x00\x00\x10\x00\x00\x00\x00" + strings.Repeat("\x00", 1000)
	for name, open := range map[string]func() error{
		"string": func() error { return unopened[string](t, []byte("\x7b"+huge)) },
		"slice":  func() error { return unopened[[]int](t, []byte("\x9b"+huge)) },
		"map":    func() error { return unopened[map[int]int](t, []byte("\xbb"+huge)) },
		"nested": func() error { return unopened[Nest](t, bytes.Repeat([]byte("\x99\x10\x00"), 1000)) },
		"any":    func() error { return unopened[any](t, bytes.Repeat([]byte("\xb9\x04\x00\x60"), 1000)) },
	} {
		if n := allocated(func() { fails(t, open(), "cut short") }); n > 2<<20 {
			t.Errorf("%s: %d bytes", name, n)
		}
	}
}

// A pieceWriter keeps what it gets in room that it has already.
type pieceWriter struct {
	data    []byte
	largest int
}

func (w *pieceWriter) Write(b []byte) (int, error) {
	w.data, w.largest = append(w.data, b...), max(w.largest, len(b))
	return len(b), nil
}

// streams checks that writing takes well under the memory of the value, and reading little more than all of it.
func streams[T any](t *testing.T, build func() T) {
	t.Helper()
	var state, got Box[T]
	size := allocated(func() { state.Held = build() })
	c, w := coder[Box[T]](t), &pieceWriter{data: make([]byte, 0, 16<<20)}
	writing := allocated(func() { must(t, c.Write(w, &state, new(Box[T]), Lacked{}, Full)) })
	reading := allocated(func() {
		_, err := c.Read(bytes.NewReader(w.data), &got, new(Box[T]))
		must(t, err)
	})
	t.Logf("%T of %d bytes: %d to write, %d to read", state.Held, size, writing, reading)
	if !reflect.DeepEqual(got, state) {
		t.Errorf("%T arrives changed", state.Held)
	}
	if !raceDetector && (writing > size*2/3 || reading > size*5/4) || w.largest > pieceSize+1024 {
		t.Errorf("%T takes too much memory, or a piece of %d bytes", state.Held, w.largest)
	}
}

func mapOf[K comparable, V any](n int, entry func(int) (K, V)) func() map[K]V {
	return func() map[K]V {
		m := make(map[K]V, n)
		for i := range n {
			key, elem := entry(i)
			m[key] = elem
		}
		return m
	}
}

func TestStatesStream(t *testing.T) {
	streams(t, func() string { return strings.Repeat("x", 8<<20) })
	streams(t, func() []byte { return bytes.Repeat([]byte{1}, 8<<20) })
	streams(t, func() []Left { return slices.Repeat([]Left{{1, 2}}, 300_000) })
	streams(t, mapOf(150_000, func(i int) (string, Left) { return fmt.Sprint("key ", i), Left{i, i} }))
	streams(t, mapOf(150_000, func(i int) (int, int) { return i, i }))
	streams(t, mapOf(150_000, func(i int) (Left, [4]int) { return Left{i, i}, [4]int{} }))
}

// ascends checks the order of a map's keys, by decoding its entries as a list.
func ascends[K cmp.Ordered, V any](t *testing.T, n int, key func() K) {
	t.Helper()
	m := mapOf(n, func(int) (k K, v V) { return key(), v })()
	d, keys := decoder{buf: encoded(t, m, Common)}, make([]K, len(m))
	_, err := d.head()
	for i := 0; i < len(keys) && err == nil; i++ {
		if err = d.value(basic[reflect.TypeFor[K]()], addr(&keys[i])); err == nil {
			_, err = d.skip()
		}
	}
	if err != nil || !slices.Equal(keys, slices.Sorted(maps.Keys(m))) {
		t.Errorf("%d keys of a %T are out of order (%v)", n, m, err)
	}
}

func TestMapsAreSorted(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(1, 1))}
	text := func() string {
		key := pick(g, "shared prefix/", "shared prefix/"+strings.Repeat("long", 30))
		if g.IntN(1000) == 0 {
			key = key[:g.IntN(9)]
		}
		for range g.IntN(12) {
			key += pick(g, "\x00", "a", "b", "\xff", "eight of")
		}
		return key
	}
	check := func(sizes ...int) {
		for _, n := range sizes {
			ascends[string, bool](t, min(n, 10_000), text)
			ascends[int64, struct{}](t, n, func() int64 { return int64(g.Uint64()) >> g.IntN(40) })
			ascends[uint16, [200]byte](t, min(n, 1000), func() uint16 { return uint16(g.Uint32()) })
		}
	}
	check(1, 3, 20, 300, 2*hugeMap)
	if !inPlace {
		t.Error("this version of Go keeps the addresses of a map's entries elsewhere, so they are copied: see cursor")
	}
	defer func(was bool) { inPlace = was }(inPlace)
	inPlace = false
	check(1, 300)
}
