package views

import (
	"bytes"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
)

// A site starts from any record that it can read, and reads the same from what it would write.
func FuzzRecord(f *testing.F) {
	f.Add(founded(f, 1, true, "a b c").disks["a"])
	f.Add((&record{disk: 1}).encode("a"))
	self := ids.SiteID{Name: "a", Incarnation: 1 << 60}
	f.Fuzz(func(t *testing.T, stored []byte) {
		r, err := decodeRecord(stored, self, ids.TopLevel)
		if err != nil {
			return
		}
		again, err := decodeRecord(r.encode("a"), self, ids.TopLevel)
		if err != nil || !bytes.Equal(again.encode("a"), r.encode("a")) {
			t.Fatalf("%+v came back as %+v, %v", r, again, err)
		}
		cfg := Config{Self: self, Expect: 2, FailAfter: failAfter, NewFounding: 1, Durable: true, Record: stored, Levels: top}
		if l, err := New(cfg, 0); err == nil {
			l.Drain(ids.Time(0).Add(failAfter))
			_, _ = l.PlanForce()
			_ = l.Explain()
		}
	})
}
