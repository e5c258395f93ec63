package replica

import (
	"reflect"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

func FuzzRequest(f *testing.F) {
	f.Add(request{kindOp, 300, "put", []byte("arg")}.encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if q, err := decodeRequest(b); err == nil {
			if again, err := decodeRequest(q.encode()); err != nil || !reflect.DeepEqual(again, q) {
				t.Fatalf("%+v came back as %+v, %v", q, again, err)
			}
		}
	})
}

// FuzzReplay wants whatever a journal is taken to hold to make a snapshot that can be restored.
func FuzzReplay(f *testing.F) {
	var typ Type[[]string]
	Define(&typ, "add", func(s *[]string, _ Call, item string) (int, error) {
		*s = append(*s, item)
		return len(*s), nil
	})
	good := func(b []byte, err error) []byte {
		if err != nil {
			f.Fatal(err)
		}
		return b
	}
	view := append(viewHead[:2:2], good(encode(&viewEntry{Members: make([]isis.ProcessID, 1), Term: 1}))...)
	item := "x"
	for k := range kindView {
		f.Add(good(newMachine(&typ).snapshot(true, 0)), view, append([]byte{0}, request{k, 1, "add", good(encode(&item))}.encode()...))
	}
	f.Fuzz(func(t *testing.T, snapshot, first, second []byte) {
		m, err := replay(&typ, journal.Contents{Snapshot: snapshot, Entries: [][]byte{first, second}})
		if err != nil {
			return
		}
		if snapshot, err = m.snapshot(true, 0); err == nil {
			_, err = restoreMachine(&typ, snapshot, true)
		}
		if err != nil {
			t.Fatal(err)
		}
	})
}
