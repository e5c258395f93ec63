package board

import (
	"bytes"
	"maps"
	"testing"

	"github.com/isis-go/toolkit/isis"
)

func FuzzPost(f *testing.F) {
	f.Add(appendPost(nil, post{name: "n", value: "v", stamp: 3}))
	f.Fuzz(func(t *testing.T, b []byte) {
		if p, err := parsePost(b, isis.ProcessID{}); err == nil && !bytes.Equal(appendPost(nil, p), b) {
			t.Fatalf("read %+v", p)
		}
	})
}

func FuzzSnapshot(f *testing.F) {
	var seed bytes.Buffer
	if _, err := (&snapshot{clock: 3, posts: []post{{name: "n", value: "v", stamp: 3}}}).WriteTo(&seed); err != nil {
		f.Fatal(err)
	}
	f.Add(seed.Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		var first, second Board
		if first.restore(t.Context(), bytes.NewReader(b)) != nil {
			return
		}
		var again bytes.Buffer
		s, err := first.snapshot(t.Context())
		if err == nil {
			_, err = s.WriteTo(&again)
		}
		if err == nil {
			err = second.restore(t.Context(), &again)
		}
		maps.DeleteFunc(first.posts, func(_ string, p post) bool { return p.deleted })
		if err != nil || !maps.Equal(first.posts, second.posts) {
			t.Fatalf("%+v came back as %+v, %v", first.posts, second.posts, err)
		}
	})
}
