package sitelayer

import (
	"bytes"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/marks"
)

func TestASmallMessageWaitsForAFewFrames(t *testing.T) {
	for _, large := range []Lane{1, 20} {
		p := newPath(t, 2, 100*mbit, ms)
		for i := range large {
			p.load(p.a, FirstFree+i, 15<<20)
		}
		requireWithin(t, "the worst small message", p.worstHop(Data, 3*time.Second), 0, 6*segmentTime)
		requireWithin(t, "the largest frame", p.largest, 0, p.rate.over(2*segmentTime))
		requireWithin(t, "the share of the bandwidth", p.share(time.Second), 0.95, 1.01)
	}
}

func TestBusyLanesShareALinkByBytes(t *testing.T) {
	p := newPath(t, 2, 20*mbit, ms)
	p.a.send(p.b, FirstFree, 2<<20)
	for range 1000 {
		p.a.send(p.b, FirstFree+1, 4<<10)
	}
	out := &p.a.links[p.b.Self].out
	p.within(3*time.Second, "the large message has left", func() bool { return out.busy[FirstFree] == nil })
	requireWithin(t, "the bytes of small messages meanwhile", len(p.b.got)*4<<10, 1800<<10, 2200<<10)
}

func TestThePeerHoldsABoundedAmountOfUnfinishedMessages(t *testing.T) {
	var o outbox
	body := [][]byte{make([]byte, 15<<20)}
	for lane := range Lane(20) {
		o.add(FirstFree+lane, message{body, len(body[0])})
	}
	held, most, finished := map[Lane]int{}, 0, 0
	for o.waiting() {
		s, ok := o.next(allowance{window: 1, segment: maxSegment, largest: maxSegment})
		if !ok {
			t.Fatal("no lane has a turn")
		}
		if held[s.lane] += s.size; !s.more {
			delete(held, s.lane)
			finished++
		}
		total := 0
		for _, size := range held {
			total += size
		}
		most = max(most, total)
	}
	requireWithin(t, "the most held", most, maxBegun/2, maxBegun)
	requireWithin(t, "the messages finished", finished, 20, 20)
}

func TestDiscardDropsWhatHasNotLeft(t *testing.T) {
	p := newPath(t, 2, 20*mbit, ms)
	a, b := p.a, p.b
	for _, lane := range []Lane{Bulk, FirstFree} {
		a.send(b, lane, 1<<20)
		a.send(b, lane, 1)
	}
	p.network.run(100 * ms)
	p.require(b.link(a).Buffered > 0, "both large messages are under way")
	a.send(b, Data, 2)
	a.send(b, FirstFree+1, 1<<20)
	a.send(b, Control, 3)
	a.Discard()
	a.send(b, FirstFree, 4)
	p.within(time.Second, "the link is empty", func() bool { return a.Pace(b.Self).Queued == 0 })

	want := map[Lane]int{Control: 3, Bulk: 1 << 20, FirstFree: 4}
	p.require(len(b.got) == len(want), "only Control's, the rest of Bulk's and the later message arrive")
	for _, m := range b.got {
		p.require(bytes.Equal(m.Body, pattern(want[m.Lane])), "each is intact")
	}
	p.require(b.link(a).Buffered == 0 && p.cfg.Marks[marks.SiteAbandoned] == 1, "the abandoned one is let go")
}
