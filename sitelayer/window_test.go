package sitelayer

import (
	"fmt"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/wire"
)

func TestTheWindowFillsThePathAndLittleMore(t *testing.T) {
	for _, c := range []struct {
		rate          rate
		delay, during time.Duration
	}{
		{gbit, 20 * ms, 1500 * ms},
		{100 * mbit, ms, 4 * time.Second},
		{10 * mbit, 50 * ms, 20 * time.Second},
		{700 * kbit, ms, 20 * time.Second},
	} {
		t.Run(fmt.Sprint(c.rate/kbit, " kbit ", c.delay), func(t *testing.T) {
			p := newPath(t, 2, c.rate, c.delay)
			p.load(p.a, FirstFree, 64<<10)
			p.run(max(30*c.delay, 500*ms))
			requireWithin(t, "the share of the bandwidth", p.share(c.during), 0.95, 1.01)
			most := c.delay + 2*slack
			if c.rate < mbit {
				most = slowQueue * 3 / 2
			}
			requireWithin(t, "the carrier's backlog", p.backlog(p.a), 0, most)
			p.requireHealth()
		})
	}
}

// The path is so quick that the window alone bounds what is in flight.
func TestTheWindowHasABound(t *testing.T) {
	for level, bound := range map[ids.Level]int{1: narrowWindow, 2: maxWindow} {
		p := newPath(t, level, 100*gbit, 20*ms)
		p.load(p.a, Bulk, 256<<10)
		most := 0
		for end := p.now.Add(520 * ms); p.now < end; p.step(filler) {
			most = max(most, p.a.links[p.b.Self].out.inFlight)
		}
		requireWithin(t, "the most in flight", most, bound, bound+2*maxSegment)
	}
}

// Each end's answers wait in the other's queue. If they took that for the path's length, both queues would grow.
func TestLoadsInBothDirectionsBuildNoQueue(t *testing.T) {
	p := newPath(t, 2, 20*mbit, ms)
	p.load(p.a, FirstFree, 64<<10)
	p.load(p.b, FirstFree, 64<<10)
	requireWithin(t, "the share of the bandwidth", p.share(20*time.Second), 0.66, 1.01)
	requireWithin(t, "the worst small message", p.worstHop(Data, 2*time.Second), 0, 4*slack)
	p.require(p.cfg.Marks[marks.SiteYielded] > 0, "the ends made way for each other")
}

func TestTheWindowFollowsAPathThatLengthens(t *testing.T) {
	p := newPath(t, 2, 20*mbit, ms)
	p.load(p.a, FirstFree, 64<<10)
	p.run(time.Second)
	p.delay = 40 * ms
	p.run(6 * time.Second)
	requireWithin(t, "the share of the bandwidth", p.share(5*time.Second), 0.95, 1.01)
}

// A cluster at level 1 uses only the first lanes. The release refuses a larger lane, and knows nothing of hints.
func TestASiteOfLevelOneGetsOnlyWhatItUnderstands(t *testing.T) {
	p := newPath(t, 1, 20*mbit, ms)
	p.a.Levels.Speaks = 2
	carry := p.fate
	p.fate = func(f packet) []time.Duration {
		r := wire.NewReader(f.frame)
		what := kind(r.Byte())
		if readHeader(r); what == kindSegment {
			p.require(readSegment(r).lane <= filler, "a segment is on one of the first lanes")
		} else {
			p.require(what == kindHello && readHello(r).hints == 0, "any other frame is a hello without hints")
		}
		return carry(f)
	}
	p.load(p.b, Bulk, 64<<10)
	p.a.send(p.b, Bulk, 5<<20)
	p.run(1500 * ms)
	p.a.Discard()
	p.a.Arriving(p.now, p.b.Self)
	p.run(2 * time.Second)
	requireWithin(t, "what arrived of a message that was begun", p.carried[p.b], 5<<20, 5<<20)
}
