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

// encoded returns the records that put writes, without the packet's header.
func encoded(put func(*Layer, *peer)) []byte {
	l, p := New(Config{}), &peer{}
	put(l, p)
	l.seal(p)
	var records []byte
	for _, packet := range l.effects.Packets {
		records = append(records, bytes.Join(packet.Parts, nil)[len(l.appendHeader(nil, packetRecords)):]...)
	}
	return records
}

// checkRoundTrip compares printed values, to which nil and empty are alike. A record that is cut short must fail.
func checkRoundTrip[T any](t *rapid.T, want T, put func(*Layer, *peer), read func(*wire.Reader) T) {
	record := encoded(put)[1:]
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
		checkRoundTrip(t, m, func(l *Layer, p *peer) { l.putMessage(p, m) }, readMessage)
	})
}

func TestActionRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, group := drawCast(t, port.GBCAST), anyName.Draw(t, "group")
		note := rapid.SliceOfN(rapid.Byte(), 0, port.MaxNote).Draw(t, "note")
		a := action{anyProcess.Draw(t, "from"), rapid.SampledFrom([]port.Request{
			&c, &port.Join{Group: group, MustExist: draw[bool](t), Closed: draw[bool](t), Note: note},
			&port.Leave{Group: group}, &port.Exit{Failed: draw[bool](t)},
		}).Draw(t, "request")}
		show := func(a action) string { return fmt.Sprintf("%v %T%+[2]v", a.from, a.request) }
		checkRoundTrip(t, show(a), func(l *Layer, p *peer) { l.putAction(p, a) },
			func(r *wire.Reader) string { return show(readAction(r, a.from.Site)) })
	})
}

func TestPriorityAndReportRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := finalPriority{messageID{draw[rank](t) % ids.MaxSites, draw[seq](t)}, draw[priority](t)}
		checkRoundTrip(t, f, func(l *Layer, p *peer) { l.putPriority(p, recordFinal, f.id, f.priority) }, readFinal)
		r := report{draw[bool](t), draw[round](t), draw[ids.ViewID](t)}
		checkRoundTrip(t, r, func(l *Layer, p *peer) { l.putReport(p, r) }, readReport)
	})
}

func TestDirectoryRoundTrip(t *testing.T) {
	show := func(d *directory) string {
		if d == nil {
			return ""
		}
		s := fmt.Sprint(d.round, d.lastEpoch, d.sites, d.ranks, d.memberships)
		for _, name := range sortedKeys(d.groups) {
			s += fmt.Sprint(*d.groups[name])
		}
		return s
	}
	rapid.Check(t, func(t *rapid.T) {
		l := New(Config{})
		l.dir = newDirectory(draw[ids.ViewID](t))
		l.dir.round = draw[round](t)
		sites := []ids.SiteID{{Name: "a", Incarnation: 1}, {Name: "b", Incarnation: math.MaxUint64}}
		l.changeSites(sites)
		for range rapid.IntRange(0, 30).Draw(t, "actions") {
			from := ids.ProcessID{Site: sites[draw[byte](t)%2], Number: ids.ProcessNumber(1 + draw[byte](t)%6)}
			group := fmt.Sprint(draw[byte](t) % 3)
			join := &port.Join{Group: group, Closed: draw[bool](t), Note: []byte(anyName.Draw(t, "note"))}
			requests := []port.Request{join, join, &port.Leave{Group: group}, &port.Exit{Failed: true}}
			l.perform([]action{{from, rapid.SampledFrom(requests).Draw(t, "request")}})
		}
		put := func(sender *Layer, p *peer) { sender.dir = l.dir; sender.putDirectory(p) }
		checkRoundTrip(t, show(l.dir), put, func(r *wire.Reader) string {
			var groups []*group
			for range l.dir.groups {
				groups = append(groups, readGroup(r))
				r.Byte() // the next record's kind
			}
			return show(readDirectory(r, groups))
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
