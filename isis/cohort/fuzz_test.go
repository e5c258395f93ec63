package cohort

import (
	"bytes"
	"reflect"
	"testing"
)

func FuzzNote(f *testing.F) {
	f.Add(note{verbOutcome, requestID{Key: "k", Unnamed: true}, encodeOutcome([]byte("result"), nil)}.encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		n := decodeNote("", b)
		if again := decodeNote("", n.encode()); n.verb != 0 && !reflect.DeepEqual(again, n) {
			t.Fatalf("%+v came back as %+v", n, again)
		}
		if result, err := decodeOutcome(n.data); err == nil && !bytes.Equal(encodeOutcome(result, nil), n.data) {
			t.Fatalf("read the result %q from %q", result, n.data)
		}
	})
}
