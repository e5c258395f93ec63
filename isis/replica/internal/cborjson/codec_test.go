package cborjson

import (
	"bytes"
	"math"
	"math/big"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
)

// wantShown encodes the value both as an argument and as a state.
func wantShown[T any](t *testing.T, value T, want string) {
	t.Helper()
	coder, err := codec.For[T]()
	if err != nil {
		t.Fatal(err)
	}
	argument, err := coder.Append(nil, &value, codec.Full)
	if err != nil {
		t.Fatal(err)
	}
	var state bytes.Buffer
	if err := coder.Write(&state, &value, &value, codec.Lacked{}, codec.Full); err != nil {
		t.Fatal(err)
	}
	for _, in := range [][]byte{argument, state.Bytes()} {
		if got, err := printed(bytes.NewReader(in), OneLine); err != nil || got != want {
			t.Errorf("a %T gives %s and %v, want %s", value, got, err, want)
		}
	}
}

func TestExtensionsOfTheCodec(t *testing.T) {
	type point struct{ X, Y int }
	type hidden struct {
		Secret int `json:"-"`
	}
	process, err := isis.ParseProcessID("g@a/1.2")
	if err != nil {
		t.Fatal(err)
	}
	wantShown(t, complex(1, math.Inf(1)), `[1, "+Inf"]`)
	wantShown(t, map[point]bool{{1, 2}: true}, `{"{\"X\": 1, \"Y\": 2}": true}`)
	wantShown(t, map[isis.ProcessID]int{process: 1}, `{"g@a/1.2": 1}`)
	wantShown(t, hidden{1}, `{"Secret": 1}`)
	wantShown(t, []**int{new(*int)}, `[null]`)
	wantShown(t, []any{int8(-1), "s", []byte(nil), float32(0.1)}, `[-1, "s", null, 0.1]`)
	wantShown(t, time.Unix(1e9, 5).UTC(), `"2001-09-09T01:46:40.000000005Z"`)
	wantShown(t, time.Unix(1e9, 0).In(time.FixedZone("CET", 3600)), `"2001-09-09T02:46:40+01:00"`)
	wantShown(t, new(big.Int).Lsh(big.NewInt(-1), 70), `-1180591620717411303424`)
	wantShown(t, big.NewRat(-2, 3), `"-2/3"`)
	wantShown(t, big.NewFloat(-0.75), `"-0.75"`)
}
