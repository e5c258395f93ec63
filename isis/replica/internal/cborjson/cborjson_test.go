package cborjson

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"
	"unicode/utf8"

	"github.com/fxamacker/cbor/v2"
)

func printed(in io.Reader, level int) (string, error) {
	var b strings.Builder
	out := bufio.NewWriter(&b)
	err := errors.Join(NewPrinter(out).Print(in, level), out.Flush())
	return b.String(), err
}

var samples = []struct{ cbor, json string }{
	{"1bffffffffffffffff", "18446744073709551615"},
	{"3bffffffffffffffff", "-18446744073709551616"},
	{"c249010000000000000000", "18446744073709551616"},
	{"c349010000000000000000", "-18446744073709551617"},
	{"84f93e00f90001fa3dcccccdfb7e37e43c8800759c", "[1.5, 5.9604645e-08, 0.1, 1e+300]"},
	{"83f97e00f97c00f9fc00", `["NaN", "+Inf", "-Inf"]`},
	{"85f4f5f6f7f0", `[false, true, null, null, {"simple": 16}]`},
	{"8243010203" + "40", `["AQID", ""]`},
	{"6922ff1b0ac29bc3a95c", `"\"\\xff\u001b\n\u009bé\\"`},
	{"827f61c361a9ff5f4101420203ff", `["é", "AQID"]`},
	{"bf61619f0102ff6162a0ff", `{"a": [1, 2], "b": {}}`},
	{"a40102f5034101048201612205", `{"1": 2, "true": 3, "AQ==": 4, "[1, \"\\\"\"]": 5}`},
	{"a1a1a101020304", `{"{{1: 2}: 3}": 4}`},
	{"82c11a514b67b0c201", `[{"tag": 1, "value": 1363896240}, {"tag": 2, "value": 1}]`},
}

func TestValues(t *testing.T) {
	for _, s := range samples {
		in, _ := hex.DecodeString(s.cbor)
		if got, err := printed(bytes.NewReader(in), OneLine); err != nil || got != s.json {
			t.Errorf("%s gives %s and %v, want %s", s.cbor, got, err, s.json)
		}
		for n := range in {
			got, err := printed(io.MultiReader(bytes.NewReader(in[:n]), iotest.ErrReader(io.ErrNoProgress)), 0)
			if !errors.Is(err, io.ErrNoProgress) || !json.Valid([]byte(got)) {
				t.Errorf("%d bytes of %s give %s and %v", n, s.cbor, got, err)
			}
		}
	}
}

func TestIndentsAsPackageJSONDoes(t *testing.T) {
	value := map[string]any{"a": []any{1, map[string]any{"b": []byte("c")}, []any{}}}
	in, _ := cbor.Marshal(value)
	want, _ := json.MarshalIndent(value, "  ", "  ")
	if got, err := printed(bytes.NewReader(in), 1); err != nil || got != string(want) {
		t.Errorf("got %s and %v, want %s", got, err, want)
	}
}

func TestLongStringsAreCutBetweenCharacters(t *testing.T) {
	for pad := range 4 {
		text := strings.Repeat("x", pad) + strings.Repeat("😀é", window/2)
		for _, value := range []any{text, []byte(text)} {
			in, _ := cbor.Marshal(value)
			want, _ := json.Marshal(value)
			if got, err := printed(bytes.NewReader(in), 0); err != nil || got != string(want) {
				t.Errorf("a %T after %d bytes differs, with %v", value, pad, err)
			}
		}
	}
}

func TestAMillionLevelsTakeLittleRoom(t *testing.T) {
	const depth = 1 << 20
	got, err := printed(strings.NewReader(strings.Repeat("\xa1\x61N", depth)+"\xf6"), 0)
	if err != nil || len(got) > 8*depth || strings.Count(got, "{") != depth || strings.Count(got, "}") != depth {
		t.Errorf("got %d bytes, and %v", len(got), err)
	}
}

func FuzzPrint(f *testing.F) {
	for _, s := range samples {
		in, _ := hex.DecodeString(s.cbor)
		f.Add(in)
	}
	f.Add([]byte(marker + "\x83\xd9\xba\xbb\x83\x01\x02\x03\xd9\xba\xbc\x82\x61x\x01\xd9\xba\xbd\x83\x08\x00\x670x.cp+2"))
	f.Fuzz(func(t *testing.T, in []byte) {
		if len(in) > 5000 {
			t.Skip("package json reads only 10,000 levels")
		}
		got, err := printed(bytes.NewReader(in), 0)
		acts := func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }
		if !json.Valid([]byte(got)) || !utf8.ValidString(got) || strings.ContainsFunc(got, acts) {
			t.Fatalf("got %q", got)
		}
		if err != nil && cbor.Wellformed(in) == nil && string(in) != marker {
			t.Fatal(err)
		}
	})
}
