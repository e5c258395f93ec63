package quorum

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

var someSeats = Seats{History: 1, Version: 1, Count: 2, Holders: []Copy{{"a", "A"}, {"b", "B"}}}

func process(tb testing.TB, name string) isis.ProcessID {
	tb.Helper()
	p, err := isis.ParseProcessID("g#" + name + "@site/1.1")
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func newLog(s Summary) *Log {
	return NewLog(Config{Group: "g", Copy: "a", Copies: 2}, Note{}, 0, s, Point{})
}

func seatedSummary() Summary { return Summary{Seats: someSeats, Place: Place{Stamp: Stamp{1, 1}}} }

func FuzzParseRequest(f *testing.F) {
	f.Add(Request{KindOp, 7, "add", []byte{1}}.Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		if q, err := ParseRequest(b); err == nil {
			if again, err := ParseRequest(q.Append(nil)); err != nil || !reflect.DeepEqual(again, q) {
				t.Fatalf("%+v became %+v, %v", q, again, err)
			}
		}
	})
}

func FuzzParseEntry(f *testing.F) {
	view := View{Members: []isis.ProcessID{process(f, "a")}, Stamp: &Stamp{2, 1}, Seats: &someSeats}
	for _, e := range []Entry{viewEntry(&view), seatsEntry(&someSeats), {Rank: 3, Body: []byte{byte(kindDoubt)}}} {
		f.Add(append(e.AppendHead(nil), e.Body...))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		e, err := ParseEntry(b)
		if err != nil {
			return
		}
		if again, err := ParseEntry(append(e.AppendHead(nil), e.Body...)); err != nil || !again.equal(e) {
			t.Fatalf("%+v became %+v, %v", e, again, err)
		}
		for _, l := range []*Log{newLog(Summary{}), newLog(seatedSummary())} {
			l.Load(e, true)
			l.Take(make([]Entry, 0, 1), l.Last())
		}
	})
}

func FuzzParseHint(f *testing.F) {
	f.Add(Hint{Point{1, 2}, 1, Place{Stamp{1, 1}, 0}, 0, true, 1, 3}.Encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		h, ok := ParseHint(b)
		if !ok {
			return
		}
		if again, ok := ParseHint(h.Encode()); !ok || again != h {
			t.Fatalf("%+v became %+v", h, again)
		}
		l := newLog(seatedSummary())
		if at, found := l.Locate(h); found && at > l.Last() {
			t.Fatalf("%+v is found at %d, beyond the log", h, at)
		}
	})
}

func FuzzParseNote(f *testing.F) {
	f.Add(Note{Members: []isis.ProcessID{process(f, "a")}, Promised: 3, Seen: someSeats.Holders}.Encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if n, err := ParseNote(b); err == nil {
			if again, err := ParseNote(n.Encode()); err != nil || !bytes.Equal(again.Encode(), n.Encode()) {
				t.Fatalf("%+v became %+v, %v", n, again, err)
			}
		}
	})
}

func FuzzLobby(f *testing.F) {
	a, b := process(f, "a"), process(f, "b")
	f.Add((&report{copy: "b", details: details{Seats: someSeats, Torn: true}}).encode())
	f.Add(record.Append(nil, &sentReport{Copy: "b", Position: Position{Index: 3}, Lost: []string{"c"}}))
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, s := range []Summary{{}, seatedSummary()} {
			l := NewLobby(newLog(s), a, Point{}, Disk{}, nil)
			l.View(isis.View{Members: []isis.ProcessID{a, b}, Joined: []isis.ProcessID{b}})
			if err := l.Deliver(a, l.Step().Report); err != nil {
				t.Fatal(err)
			}
			if l.Deliver(b, body) == nil {
				l.Step()
			}
		}
	})
}

func FuzzMember(f *testing.F) {
	a, b := process(f, "a"), process(f, "b")
	next := someSeats
	next.Version++
	f.Add(uint8(Sequenced), seatsEntry(&next).Body)
	f.Add(uint8(Renumbered), appendNumbers([]byte{byte(kindNotice)}, 2, 1, 0, 0))
	f.Add(uint8(Aside), appendNumbers(nil, 1, 2, 1, 0))
	f.Add(uint8(Labelled), Request{KindBarrier, 0, opGreeting, appendNumbers(nil, 2, 1, 5)}.Append(nil))
	f.Fuzz(func(t *testing.T, route uint8, body []byte) {
		for _, s := range []Summary{{}, seatedSummary()} {
			l := newLog(s)
			m := NewMember(l, a, true, 1)
			if err := m.View(time.Time{}, isis.View{ID: 2, Members: []isis.ProcessID{b, a}}, Lead{}); err != nil {
				t.Fatal(err)
			}
			if m.Deliver(b, Route(route), body) == nil {
				m.Synced(l.Last())
				m.Casts(nil, time.Time{}, true)
				m.Standings()
			}
		}
	})
}
