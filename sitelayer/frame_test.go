package sitelayer

import (
	"bytes"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

var (
	anySite = rapid.Custom(func(t *rapid.T) ids.SiteID {
		return ids.SiteID{Name: rapid.StringN(0, -1, ids.MaxName).Draw(t, "name"), Incarnation: number[ids.Incarnation](t)}
	})
	anyBytes = rapid.SliceOfN(rapid.Byte(), 1, 100)
	anyLane  = rapid.SampledFrom([]Lane{Control, Data, Bulk, FirstFree, FirstFree + 1, 1000, 1<<32 - 1})
)

func number[T ~uint64](t *rapid.T) T { return T(rapid.Uint64().Draw(t, "number")) }
func flag(t *rapid.T) bool           { return rapid.Bool().Draw(t, "flag") }

func drawHeader(t *rapid.T) header {
	return header{number[ids.Incarnation](t), number[serial](t), number[serial](t), number[seq](t), flag(t)}
}

// roundTrip checks that a head and its tail decode to want, and that no shorter head decodes at all.
func roundTrip[T any](t *rapid.T, what kind, h header, head, tail []byte, want T, read func(*wire.Reader) T) {
	r := wire.NewReader(slices.Concat(head, tail))
	if kind(r.Byte()) != what || readHeader(r) != h || !reflect.DeepEqual(read(r), want) || r.Finish() != nil {
		t.Fatalf("%+v %+v did not survive", h, want)
	}
	if len(head) > maxHead {
		t.Fatalf("a head of %d bytes", len(head))
	}
	for size := 1; size < len(head); size++ {
		r := wire.NewReader(head[1:size])
		readHeader(r)
		if read(r); r.Err() == nil {
			t.Fatalf("%d of %d bytes decoded", size, len(head))
		}
	}
}

func TestSegmentRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := drawHeader(t)
		s := segment{number[seq](t), Lane(rapid.Uint32().Draw(t, "lane")), flag(t), anyBytes.Draw(t, "payload")}
		roundTrip(t, kindSegment, h, appendSegment(nil, h, s), s.payload, s, readSegment)
	})
}

func TestHelloRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := drawHeader(t)
		m := hello{
			standing{number[Cluster](t), number[ids.ViewID](t)}, complaint{flag(t), flag(t)},
			number[doubt](t), number[reportVersion](t), number[reportVersion](t), anyBytes.Draw(t, "report"), 0,
		}
		m.version = max(m.version, 1)
		roundTrip(t, kindHello, h, appendHello(nil, h, m), m.report, m, readHello)

		m.version, m.report, m.hints = 0, nil, hints(rapid.Uint8Min(1).Draw(t, "hints"))
		whole := appendHello(nil, h, m)
		roundTrip(t, kindHello, h, whole[:len(whole)-1], whole[len(whole)-1:], m, readHello)
	})
}

func TestReportAndEnvelopeRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sites := rapid.SliceOfN(anySite, 1, ids.MaxSites).Draw(t, "sites")
		var entries []entry
		for _, s := range sites {
			entries = append(entries, entry{
				s, access(rapid.IntRange(0, 2).Draw(t, "access")), rapid.IntRange(0, len(zeros)).Draw(t, "missing"),
			})
		}
		if got, err := readReport(appendReport(nil, entries)); err != nil || !slices.Equal(got, entries) {
			t.Fatalf("read %v, %v", got, err)
		}
		r := wire.NewReader(appendEnvelope(nil, sites[0], sites[1:])[1:])
		if origin, hops := readEnvelope(r); origin != sites[0] || !slices.Equal(hops, sites[1:]) || r.Finish() != nil {
			t.Fatalf("read %v, %v, %v", origin, hops, r.Err())
		}
	})
}

func TestTheLargestFrameFits(t *testing.T) {
	longest := ids.SiteID{Name: string(pattern(ids.MaxName)), Incarnation: 1<<64 - 1}
	envelope := appendEnvelope(nil, longest, slices.Repeat([]ids.SiteID{longest}, ids.MaxSites))
	report := appendReport(nil, slices.Repeat([]entry{{longest, directAccess, len(zeros)}}, maxLinks))
	if size := len(envelope) + maxHead + max(len(zeros), len(report)); size > MaxFrame {
		t.Fatalf("a frame may have %d bytes", size)
	}
}

// FuzzReceive gives a site any two frames from a member. It must not crash, deliver more than it was given, or send
// what a carrier would refuse.
func FuzzReceive(f *testing.F) {
	a, b, c := ids.SiteID{Name: "a", Incarnation: 1}, ids.SiteID{Name: "b", Incarnation: 2}, ids.SiteID{Name: "c", Incarnation: 3}
	h := header{to: a.Incarnation, serial: 100, echo: 1, ask: true}
	seeds := [][]byte{
		append(appendSegment(nil, h, segment{seq: 1, lane: Data, more: true}), "payload"...),
		append(appendSegment(nil, h, segment{seq: 2, lane: Data}), "payload"...),
		appendReport(appendHello(nil, h, hello{version: 9}), []entry{{c, directAccess, 5000}, {ids.SiteID{Name: "d"}, directAccess, 0}}),
		appendHello(nil, h, hello{hints: hintCrawling | hintDipping}),
		appendProbe(nil, a.Incarnation, 1),
		appendDead(nil, a.Incarnation, standing{1, 2}),
		append(appendEnvelope(nil, b, []ids.SiteID{c}), "inner"...),
		appendHello(appendEnvelope(nil, ids.SiteID{Name: "d"}, nil), header{to: a.Incarnation, serial: 1}, hello{}),
		[]byte("GET / HTTP/1.1\r\n\r\n"),
	}
	for i, seed := range seeds {
		f.Add(seed, seeds[(i+1)%len(seeds)])
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		l := New(Config{Self: a, FailAfter: failAfter}, 0)
		l.Connected(0, b)
		l.Connected(0, c)
		l.SetView(0, 1, ids.SiteView{ID: 1, Sites: []ids.SiteID{a, b, c}})
		l.Send(b, Data, [][]byte{pattern(10)})
		l.Drain(0)
		delivered := 0
		for _, frame := range [][]byte{first, second} {
			original := bytes.Clone(frame)
			got, _ := l.Receive(0, b, frame)
			for _, m := range got {
				delivered += len(m.Body)
			}
			l.Drain(0)
			if !bytes.Equal(frame, original) || delivered > len(first)+len(second) {
				t.Fatalf("the frame was changed, or %d bytes came of it", delivered)
			}
		}
		for now := ids.Time(0); now < ids.Time(2*failAfter); now = now.Add(TickEvery(failAfter)) {
			l.Tick(now)
			for _, out := range l.Drain(now).Frames {
				if size := len(bytes.Join(out.Parts, nil)); size > MaxFrame || out.To == a {
					t.Fatalf("sent %d bytes to %v", size, out.To)
				}
			}
			l.Links()
		}
	})
}
