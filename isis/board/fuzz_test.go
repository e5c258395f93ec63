package board

import (
	"bytes"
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
