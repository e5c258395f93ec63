package conversation

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/isis-go/toolkit/isis"
)

func FuzzMessage(f *testing.F) {
	seen, members := cut{View: 2, Counts: []uint64{1, 300}}, make([]isis.ProcessID, 2)
	f.Add(append(seen.append([]byte{byte(ordered)}), "body"...))
	f.Fuzz(func(t *testing.T, b []byte) {
		m := decode(&isis.Message{Body: b}, &seen, members)
		if m == nil {
			return
		}
		written := append(m.context.append([]byte{byte(m.kind)}), m.Body...)
		if again := decode(&isis.Message{Body: written}, &seen, members); !reflect.DeepEqual(again, m) || !bytes.HasSuffix(b, m.Body) {
			t.Fatalf("%+v came back as %+v", m, again)
		}
	})
}
