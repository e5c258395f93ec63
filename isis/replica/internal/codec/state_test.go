package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/iotest"
	"time"
)

func written[T any](t testing.TB, state, initial T, lacked Lacked, d Dialect) []byte {
	t.Helper()
	var b bytes.Buffer
	must(t, coder[T](t).Write(&b, &state, &initial, lacked, d))
	return b.Bytes()
}

func opened[T any](t *testing.T, data []byte, initial T) (state T, lacked Lacked) {
	t.Helper()
	lacked, err := coder[T](t).Read(bytes.NewReader(data), &state, &initial)
	must(t, err)
	return state, lacked
}

func unopened[T any](t *testing.T, data []byte) error {
	_, err := coder[T](t).Read(bytes.NewReader(data), new(T), new(T))
	return err
}

type (
	limitsV1 struct{ Max int }
	limitsV2 struct{ Max, Min int }
	shopV1   struct {
		Stock  map[string]limitsV1
		Open   bool
		Limits *limitsV1
	}
	shopV2 struct {
		Limits *limitsV2
		Orders map[int]string
		Stock  map[string]limitsV2
		Open   bool
	}
)

func initV1() shopV1 { return shopV1{map[string]limitsV1{"sample": {1}}, true, &limitsV1{9}} }
func initV2() shopV2 {
	return shopV2{&limitsV2{9, 3}, map[int]string{}, map[string]limitsV2{"sample": {1, 1}}, true}
}

func TestUpgradeAndRollBack(t *testing.T) {
	old := shopV1{Stock: map[string]limitsV1{"tea": {}}, Limits: &limitsV1{}}
	for _, data := range [][]byte{
		byRelease(t, old), written(t, old, initV1(), Lacked{}, Full), written(t, old, initV1(), Lacked{}, Common),
	} {
		// Only the new fields of the spine take Init's values.
		state, lacked := opened(t, data, initV2())
		equal(t, state, shopV2{&limitsV2{0, 3}, map[int]string{}, map[string]limitsV2{"tea": {}}, false})

		back, none := opened(t, written(t, state, initV2(), lacked, Full), initV1())
		equal(t, back, old)
		equal(t, none, Lacked{})
		var inRelease shopV1
		must(t, releaseDecoder.Unmarshal(written(t, state, initV2(), lacked, Common), &inRelease))
		equal(t, inRelease, old)
		again, _ := opened(t, written(t, state, initV2(), lacked, Common), initV2())
		equal(t, again, state)
	}
	for path, use := range map[string]func(*shopV2){
		"Orders":           func(s *shopV2) { s.Orders[1] = "tea" },
		"Limits.Min":       func(s *shopV2) { s.Limits.Min = 4 },
		`Stock["tea"].Min`: func(s *shopV2) { s.Stock["tea"] = limitsV2{Min: 1} },
	} {
		state, lacked := opened(t, byRelease(t, old), initV2())
		use(&state)
		for _, d := range dialects {
			fails(t, unopened[shopV1](t, written(t, state, initV2(), lacked, d)), "field "+path+": ")
		}
	}
	// A migration may leave a field of the spine zero, whatever Init gives it.
	must(t, unopened[shopV1](t, written(t, shopV2{Limits: &limitsV2{}}, initV2(), Lacked{}, Full)))
	must(t, unopened[shopV1](t, byRelease(t, shopV2{Orders: map[int]string{}})))
	fails(t, unopened[shopV1](t, byRelease(t, shopV2{Orders: map[int]string{1: "tea"}})), "field Orders: ")
	fails(t, unopened[shopV1](t, byRelease(t, shopV2{Orders: map[int]string{1: ""}})), "field Orders: ")
}

func TestUpgradeThatEmbeds(t *testing.T) {
	type old struct{ N int }
	type upgraded struct {
		N int
		*Right
		time.Time
		Cache map[int]int `json:"-"`
	}
	initial := func() upgraded { return upgraded{0, &Right{1, 2}, noon, map[int]int{}} }
	state, lacked := opened(t, written(t, old{}, old{}, Lacked{}, Full), initial())
	equal(t, state, initial())
	must(t, releaseDecoder.Unmarshal(written(t, state, initial(), lacked, Common), new(old)))
	must(t, unopened[old](t, written(t, state, initial(), lacked, Full)))
	state.Right = nil
	again, _ := opened(t, written(t, state, initial(), lacked, Full), initial())
	equal(t, again, state)
}

func TestWhatTheReleaseStoredOpensWhole(t *testing.T) {
	type row struct {
		Tags map[string]int `json:",omitempty"`
	}
	type stored struct {
		Index   map[string]int `json:",omitempty"`
		Count   int            `json:",omitempty"`
		List    []int          `json:",omitempty"`
		Inner   row            `json:",omitempty"`
		Rows    []row
		Since   *time.Time
		Queue   *[]int
		Cleared *int
		Stamp   Stamped
		Left
		*Right
	}
	none := map[string]int{}
	initial := stored{
		map[string]int{"a": 1}, 5, []int{}, row{none}, nil, new(time.Time), new([]int), new(7), Stamped{Note: "first"},
		Left{ID: 4}, &Right{},
	}
	want := stored{
		none, 0, []int{}, row{none}, []row{{none}}, new(time.Time), new([]int), nil, Stamped{noon, "first"}, Left{4, 6}, nil,
	}
	got, _ := opened(t, byRelease(t, want), initial)
	equal(t, got, want)

	for _, far := range []time.Time{noon.AddDate(9976, 1, 14), noon.AddDate(-2028, 1, 14), noon.AddDate(1e6, 0, 0)} {
		got, _ := opened(t, byRelease(t, far.Format(time.RFC3339Nano)), time.Time{})
		equal(t, got, far)
	}
}

func TestZonesOfAState(t *testing.T) {
	inZone(t, paris)
	unknownHere := time.FixedZone("CET", 3600)
	data := written(t, []time.Time{noon, noon.Local(), noon.In(paris), noon.In(unknownHere)}, nil, Lacked{}, Full)
	summer := func(data []byte) (clocks []string) {
		times, _ := opened[[]time.Time](t, data, nil)
		for _, at := range times {
			clocks = append(clocks, at.AddDate(0, 6, 0).Format("-07"))
		}
		return clocks
	}
	equal(t, summer(data), []string{"+00", "+02", "+02", "+01"})
	inZone(t, time.UTC)
	equal(t, summer(data), []string{"+00", "+01", "+02", "+01"})
	equal(t, summer(bytes.Replace(data, []byte("Paris"), []byte("Pariz"), 1)), []string{"+00", "+01", "+01", "+01"})
}

type failingWriter struct{}

func (failingWriter) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestErrorsOfStreamsArePassedOn(t *testing.T) {
	c, state := coder[shopV1](t), initV1()
	equal(t, errors.Is(c.Write(failingWriter{}, &state, &state, Lacked{}, Full), io.ErrClosedPipe), true)
	data := written(t, state, state, Lacked{}, Full)
	for n := range len(data) + 1 {
		r := io.MultiReader(bytes.NewReader(data[:n]), iotest.ErrReader(io.ErrClosedPipe))
		if _, err := c.Read(r, new(shopV1), new(shopV1)); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("after %d bytes: %v", n, err)
		}
		if n < len(data) && unopened[shopV1](t, data[:n]) == nil {
			t.Errorf("the first %d bytes open", n)
		}
	}
	fails(t, unopened[shopV1](t, append(data, 0)), "more bytes follow")
}

// differing returns the paths that both have, with different sums.
func differing(a, b []Part) (paths []string) {
	for _, p := range a {
		for _, q := range b {
			if p.Path == q.Path && p.Sum != q.Sum {
				paths = append(paths, p.Path)
			}
		}
	}
	return paths
}

func digested[T any](t *testing.T, state T) []Part {
	t.Helper()
	parts, err := coder[T](t).Digest(&state, 0)
	must(t, err)
	return parts
}

// unordered writes its keys as they come, and does not tell nil from empty.
type unordered struct{ set map[byte]bool }

func (u *unordered) UnmarshalBinary([]byte) error { return nil }
func (u unordered) MarshalBinary() (b []byte, _ error) {
	for key := range u.set {
		b = append(b, key)
	}
	return b, nil
}

func TestDigests(t *testing.T) {
	state, _ := opened(t, byRelease(t, initV1()), initV2())
	old := digested(t, initV1())
	equal(t, differing(old, digested(t, state)), nil)
	state.Limits, state.Stock["tea"] = nil, limitsV2{}
	equal(t, differing(old, digested(t, state)), []string{"Limits*", "Stock"})
	equal(t, digested(t, []int{1})[0].Path, "")
	equal(t, digested(t, noon.In(paris)), digested(t, noon.In(time.FixedZone("", 3600))))
	equal(t, digested(t, []Box[unordered]{{}}), digested(t, []Box[unordered]{{unordered{map[byte]bool{}}}}))

	var flags []string
	for _, p := range digested(t, struct {
		A time.Time
		B []Sealed
		C unordered
	}{noon, []Sealed{{"b"}}, unordered{map[byte]bool{1: true, 2: true, 3: true, 4: true, 5: true, 6: true}}}) {
		flags = append(flags, fmt.Sprint(p.Path, " ", p.Marshaled, p.Unstable))
	}
	equal(t, flags, []string{"A false false", "B true false", "C true true"})
}

// tallied counts how often it is marshaled.
type tallied struct{ calls *int }

func (c tallied) MarshalBinary() ([]byte, error) { *c.calls++; return make([]byte, 100), nil }
func (*tallied) UnmarshalBinary([]byte) error    { return nil }

func TestAHugeMapIsNotWalkedInVain(t *testing.T) {
	calls := 0
	state := Box[map[*tallied]int]{map[*tallied]int{}}
	for i := range 20_000 {
		state.Held[&tallied{&calls}] = i
	}
	c := coder[Box[map[*tallied]int]](t)
	if _, err := c.Digest(&state, 100_000); err != ErrTooLarge || calls > 2000 {
		t.Errorf("Digest: %v after %d keys", err, calls)
	}
	calls = 0
	must(t, c.Write(io.Discard, &state, &Box[map[*tallied]int]{map[*tallied]int{}}, Lacked{}, Full))
	equal(t, calls, 20_000)
}
