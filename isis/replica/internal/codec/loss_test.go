package codec

import (
	"bytes"
	"io"
	"math/big"
	"net/url"
	"testing"
	"time"
)

// A pointer-receiver marshaler that reads its own buffer. The release called it on a copy.
type spool struct{ buf bytes.Buffer }

func (s *spool) MarshalBinary() ([]byte, error) { return io.ReadAll(&s.buf) }
func (s *spool) UnmarshalBinary(b []byte) error { s.buf.Write(b); return nil }

func TestMarshalerGetsACopy(t *testing.T) {
	type S struct{ M map[string]spool }
	var s spool
	s.buf.WriteString("data")
	state := S{map[string]spool{"k": s}}
	left := func() string { v := state.M["k"]; return v.buf.String() }
	byRelease(t, &state)
	equal(t, left(), "data")
	back, _ := opened(t, written(t, state, S{map[string]spool{}}, Lacked{}, Full), S{})
	got := back.M["k"]
	equal(t, got.buf.String(), "data")
	equal(t, left(), "data")
}

// UnmarshalCBOR alone, as for validation.
type price struct {
	Amount *big.Rat
	Unit   Word
	Secret string `json:"-"`
	At     Stamped
}

func (p *price) UnmarshalCBOR(b []byte) error {
	type plain price
	return releaseDecoder.Unmarshal(b, (*plain)(p))
}

func TestUnmarshalCBORAloneLosesNoField(t *testing.T) {
	_, err := For[price]()
	fails(t, err, "field Amount would be lost")
}

func TestStateThatWouldNotOpenIsNotWritten(t *testing.T) {
	type S struct{ Links map[string]url.URL }
	state := S{map[string]url.URL{"a": {Scheme: "https", Host: "my shop.example"}}}
	var b bytes.Buffer
	fails(t, coder[S](t).Write(&b, &state, new(S), Lacked{}, Full), "does not decode again")
}

func TestBlankFieldOfTheReleaseOutlastsAnOlderType(t *testing.T) {
	type v1 struct{ N int }
	type v2 struct {
		N    int
		Open bool
	}
	state, lacked := opened(t, byRelease(t, v2{1, false}), v1{})
	back, _ := opened(t, written(t, state, v1{}, lacked, Full), v2{Open: true})
	equal(t, back.Open, false)
}

func TestLaterInitTouchesNoStoredField(t *testing.T) {
	type S struct {
		N     int
		Quota int `json:"-"`
		Last  Stamped
		*Right
	}
	state := S{N: 1, Last: Stamped{Time: noon}}
	for _, d := range []Dialect{Full, Common} {
		if d != Full && coder[S](t).Write(io.Discard, &state, new(S), Lacked{}, d) != nil {
			continue
		}
		got, _ := opened(t, written(t, state, S{}, Lacked{}, d), S{Quota: 7, Last: Stamped{Note: "new"}, Right: &Right{1, 2}})
		if got != state {
			t.Errorf("dialect %d: Quota %d, Note %q, Right %v", d, got.Quota, got.Last.Note, got.Right)
		}
	}
}

func TestNarrowerTypeRefusesAState(t *testing.T) {
	fails(t, unopened[[2]int](t, written(t, [4]int{3: 1}, [4]int{}, Lacked{}, Full)), "fit")
	users := map[[4]byte]string{{1, 1, 1}: "a", {1, 1, 2}: "b"}
	fails(t, unopened[map[[2]byte]string](t, written(t, users, nil, Lacked{}, Full)), "fit")
	fails(t, unopened[float32](t, written(t, 16777217.0, 0, Lacked{}, Full)), "fit")
}

// optional is the usual three-state option: absent, null, or a value.
type optional struct{ Set bool }

func (optional) MarshalCBOR() ([]byte, error)  { return []byte{itemNull}, nil }
func (c *optional) UnmarshalCBOR([]byte) error { c.Set = true; return nil }

func TestFieldThatIsSetAndEncodedAsNullIsRefused(t *testing.T) {
	type v1 struct{ N int }
	type v2 struct {
		N     int
		Owner optional
		*Right
	}
	for _, v := range []v2{{Owner: optional{true}}, {Right: &Right{}}} {
		data := encoded(t, v, Full)
		equal(t, decoded[v2](t, data), v)
		if coder[v1](t).Shape().Accepts(data) == nil {
			t.Errorf("the old shape accepts %+v", v)
		}
	}
}

func TestMapThatTheReleaseLeftOutIsNoDifference(t *testing.T) {
	type row struct {
		N    int
		Tags map[string]int `json:",omitempty"`
	}
	type S struct{ Rows []row }
	replayed := S{[]row{{N: 1}}}
	var asRelease S
	must(t, releaseDecoder.Unmarshal(byRelease(t, replayed), &asRelease))
	equal(t, asRelease, replayed)
	loaded, _ := opened(t, byRelease(t, replayed), S{})
	equal(t, differing(digested(t, replayed), digested(t, loaded)), nil)
}

type generic[T any] struct {
	time.Time
	N T
}

//go:noinline
func (g generic[T]) MarshalBinary() ([]byte, error) { return []byte{1}, nil }

//go:noinline
func (g *generic[T]) UnmarshalBinary([]byte) error { return nil }

func TestGenericTypesKeepTheirOwnMethods(t *testing.T) {
	equal(t, coder[generic[int]](t).plan.root.kind, kindBinary)
	equal(t, coder[generic[map[string]func(int)]](t).plan.root.kind, kindBinary)
	equal(t, coder[generic[generic[*url.URL]]](t).plan.root.kind, kindBinary)
}
