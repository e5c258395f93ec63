package bcast

import (
	"bytes"
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

var (
	anyName    = rapid.StringN(0, -1, ids.MaxName)
	anyProcess = rapid.Custom(func(t *rapid.T) ids.ProcessID {
		return ids.ProcessID{
			Site:   ids.SiteID{Name: anyName.Draw(t, "site"), Incarnation: draw[ids.Incarnation](t)},
			Number: draw[ids.ProcessNumber](t), Name: anyName.Draw(t, "name"),
		}
	})
)

func draw[T any](t *rapid.T) T { return rapid.Make[T]().Draw(t, fmt.Sprintf("%T", *new(T))) }

func drawCast(t *rapid.T, kinds ...port.Kind) port.Cast {
	size := rapid.SampledFrom([]int{0, 1, copyBelow - 1, copyBelow}).Draw(t, "size")
	return port.Cast{
		Kind: rapid.SampledFrom(kinds).Draw(t, "kind"), Optimistic: draw[bool](t),
		Label:   rapid.StringN(0, -1, port.MaxLabel).Draw(t, "label"),
		To:      port.Dest{Groups: rapid.SliceOfN(anyName, 0, 3).Draw(t, "groups"), Processes: rapid.SliceOfN(anyProcess, 0, 3).Draw(t, "processes")},
		Payload: bytes.Repeat([]byte{draw[byte](t)}, size),
	}
}

// newScribe returns a Layer that only writes records, and a peer for them whose lanes are all one.
func newScribe(level ids.Level) (*Layer, *peer) {
	l, d := New(Config{TickEvery: tick}), &draft{kind: packetRecords}
	l.level = level
	return l, &peer{data: d, rounds: d, acks: d}
}

func drawScribe(t *rapid.T) (*Layer, *peer) {
	return newScribe(rapid.SampledFrom(levels).Draw(t, "level"))
}

// written returns the records that have been put, without the packet's header.
func written(l *Layer) (records []byte) {
	l.sealAll()
	for _, packet := range l.effects.Packets {
		records = append(records, bytes.Join(packet.Parts, nil)[len(l.appendHeader(nil, packetRecords)):]...)
	}
	l.effects.Packets = nil
	return records
}

// checkRoundTrip compares printed values, to which nil and empty are alike. A record that is cut short must fail.
func checkRoundTrip[T any](t *rapid.T, l *Layer, want T, read func(*wire.Reader) T) {
	record := written(l)[1:]
	r := wire.NewReader(record)
	if got := read(r); r.Finish() != nil || fmt.Sprintf("%+v", got) != fmt.Sprintf("%+v", want) {
		t.Fatalf("got %+v (%v), want %+v", got, r.Err(), want)
	}
	r = wire.NewReader(record[:rapid.IntRange(0, len(record)-1).Draw(t, "cut")])
	if read(r); r.Err() == nil {
		t.Fatal("a record that was cut short was read")
	}
}

func TestMessageRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &message{cast: cast{drawCast(t, port.CBCAST, port.ABCAST), anyProcess.Draw(t, "from")}}
		m.from.Site = ids.SiteID{}
		m.id = messageID{draw[rank](t) % ids.MaxSites, draw[seq](t)}
		m.sites, m.stamp, m.ordered = draw[siteSet](t), draw[priority](t), m.Kind == port.ABCAST || draw[bool](t)
		l, p := drawScribe(t)
		if m.followsAll = l.level == ids.FirstLevel || draw[bool](t); !m.followsAll {
			m.causes = []cause{{threadID{draw[rank](t) % ids.MaxSites, draw[ids.ProcessNumber](t)}, draw[seq](t)}}
		}
		l.putMessage(p, m, nil)
		checkRoundTrip(t, l, m, func(r *wire.Reader) *message { return l.readMessage(r, 0) })
	})
}

func TestActionRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, group := drawCast(t, port.GBCAST), anyName.Draw(t, "group")
		note := rapid.SliceOfN(rapid.Byte(), 0, port.MaxNote).Draw(t, "note")
		l, p := drawScribe(t)
		a := action{from: anyProcess.Draw(t, "from"), request: rapid.SampledFrom([]port.Request{
			&c, &port.Join{Group: group, MustExist: draw[bool](t), Closed: draw[bool](t), Note: note},
			&port.Leave{Group: group}, &port.Exit{Failed: draw[bool](t)},
		}).Draw(t, "request")}
		if j, ok := a.request.(*port.Join); ok && l.level > ids.FirstLevel {
			j.Resilience = port.ResilienceOf(int(draw[byte](t)))
		} else if l.level > ids.FirstLevel && draw[bool](t) {
			a.request, a.move = nil, move{group, draw[rank](t) % ids.MaxSites}
		}
		show := func(a action) string { return fmt.Sprintf("%v %v %T%+[3]v", a.from, a.move, a.request) }
		l.putAction(p.rounds, recordAction, a)
		checkRoundTrip(t, l, show(a), func(r *wire.Reader) string { return show(l.readAction(r, a.from.Site)) })
	})
}

func TestPriorityAndReportRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := finalPriority{messageID{draw[rank](t) % ids.MaxSites, draw[seq](t)}, draw[priority](t)}
		l, p := drawScribe(t)
		l.putPriority(p.data, recordFinal, f.id, f.priority)
		checkRoundTrip(t, l, f, readFinal)
		r := report{draw[bool](t), draw[round](t), draw[round](t), draw[ids.ViewID](t), draw[bool](t)}
		if l.level == ids.FirstLevel {
			r.era, r.pledged = r.round, false
		}
		l.putReport(p.rounds, r)
		checkRoundTrip(t, l, r, l.readReport)
	})
}

func TestPooledRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, from := drawCast(t, port.ABCAST), anyProcess.Draw(t, "from")
		from.Site = ids.SiteID{}
		m := &message{cast: cast{port.Cast{Optimistic: c.Optimistic, Payload: c.Payload}, from}}
		m.id = messageID{draw[rank](t) % ids.MaxSites, draw[seq](t)}
		want := pooled{historyID{anyName.Draw(t, "group"), draw[round](t)}, draw[number](t), m}
		show := func(p pooled) string { return fmt.Sprint(p.history, p.number, *p.message) }
		l, p := newScribe(secondLevel)
		l.putPooled(p.rounds, want)
		checkRoundTrip(t, l, show(want), func(r *wire.Reader) string { return show(readPooled(r)) })
	})
}

func TestDirectoryRoundTrip(t *testing.T) {
	show := func(d *directory) string {
		if d == nil {
			return ""
		}
		s := fmt.Sprint(d.round, d.lastEpoch, d.sites, d.ranks, d.memberships)
		for _, name := range sortedKeys(d.groups) {
			g := d.groups[name]
			s += fmt.Sprint(g.view, g.closed, g.resilience, g.chosen, g.sites)
		}
		return s
	}
	rapid.Check(t, func(t *rapid.T) {
		l, p := drawScribe(t)
		l.dir = newDirectory(draw[ids.ViewID](t))
		l.dir.round = draw[round](t)
		sites := []ids.SiteID{{Name: "a", Incarnation: 1}, {Name: "b", Incarnation: math.MaxUint64}}
		l.changeSites(sites)
		for range rapid.IntRange(0, 30).Draw(t, "actions") {
			from := ids.ProcessID{Site: sites[draw[byte](t)%2], Number: ids.ProcessNumber(1 + draw[byte](t)%6)}
			group := fmt.Sprint(draw[byte](t) % 3)
			join := &port.Join{Group: group, Closed: draw[bool](t), Note: []byte(anyName.Draw(t, "note"))}
			if l.level > ids.FirstLevel {
				join.Resilience = draw[port.Resilience](t) % 3
			}
			requests := []port.Request{join, join, &port.Leave{Group: group}, &port.Exit{Failed: true}}
			l.perform([]action{{from: from, request: rapid.SampledFrom(requests).Draw(t, "request")}})
		}
		if g := l.dir.groups["0"]; g != nil && l.level > ids.FirstLevel {
			g.chosen, g.view.Gap = sites[1], true
		}
		l.putDirectory(p.rounds, true)
		checkRoundTrip(t, l, show(l.dir), func(r *wire.Reader) string {
			var groups []*group
			for range l.dir.groups {
				groups = append(groups, l.readGroup(r))
				r.Byte() // the next record's kind
			}
			d := readDirectory(r, groups)
			if l.level > ids.FirstLevel && !r.Bool() {
				return "no pledge"
			}
			return show(d)
		})
	})
}

func TestSpansAreASetInFewestRuns(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const width = 24
		base := rapid.SampledFrom([]ids.ProcessNumber{1, math.MaxUint64 - width + 1}).Draw(t, "base")
		var s spans
		var model [width]bool
		for _, added := range rapid.SliceOf(rapid.IntRange(0, width-1)).Draw(t, "added") {
			s, model[added] = s.with(base+ids.ProcessNumber(added)), true
			runs := 0
			for i, in := range model {
				if s.has(base+ids.ProcessNumber(i)) != in {
					t.Fatalf("%v is wrong about %d", s, base+ids.ProcessNumber(i))
				}
				if in && (i == 0 || !model[i-1]) {
					runs++
				}
			}
			if len(s) != runs {
				t.Fatalf("%v should be %d runs", s, runs)
			}
		}
	})
}
