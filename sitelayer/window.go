package sitelayer

import (
	"cmp"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// What is in flight can no longer be overtaken or discarded. So a link's window is what keeps its path busy, and little
// more: the greatest rate that it has lately shown, times a little more than its least round trip. That little more
// lets a greater rate show itself, and is all the queue that a loaded link builds.

const (
	// maxWindow bounds the window. A site of level 1 keeps less beyond a gap, and a relay queues for several links, so
	// those links get narrowWindow.
	maxWindow    = 32 << 20
	narrowWindow = 8 << 20
	// A link of unknown speed gets firstWindow. One that has shown itself slow gets as little as leastWindow, if
	// firstWindow would take it longer than slowQueue.
	firstWindow = 32 << 10
	leastWindow = 8 << 10
	slowQueue   = 100 * time.Millisecond
	// slack is the queue that a window allows for, besides a quarter of the round trip. It covers the scheduling of both
	// ends, which is most of a short round trip.
	slack = 10 * time.Millisecond
	// maxGrowth bounds the window by the most that has been in flight, since a shaper lets a short burst by at any speed.
	maxGrowth = 4
	// An answer that is later than usual by collapse shows that the path has narrowed, and its old rates are forgotten.
	collapse = 500 * time.Millisecond

	// A segment takes about segmentTime to send. Smaller ones would cost a fast link more frames, and a copy to join them.
	segmentTime  = 4 * time.Millisecond
	leastSegment = 2 << 10
	maxSegment   = 320 << 10

	// Measurements are kept for two epochs. An epoch is leastEpoch, or epochTrips round trips if that is longer.
	leastEpoch = time.Second
	epochTrips = 32
)

// rate is in bytes a second.
type rate int64

func rateOf(bytes int, d time.Duration) rate {
	return rate(int64(bytes) * int64(time.Second) / int64(max(d, time.Microsecond)))
}

// over is the bytes that pass in d.
func (r rate) over(d time.Duration) int { return int(min(float64(r)*d.Seconds(), 1<<30)) }

// trip is how things stood when a segment was first sent. By the time that it is acknowledged, the link has carried
// load bytes more than it had at since.
type trip struct {
	since, sent moment
	load        int
	sending     time.Duration // what it took to send that load
	asked       bool          // it demanded an answer, so the time until that came is a round trip
}

// epoch is the extremes that a link has shown in a span of time.
type epoch struct {
	least  time.Duration // round trip, or zero
	out    rate
	load   int
	queued bool // some round trip was well above the least
}

// gauge measures a link's path.
type gauge struct {
	present, past epoch
	began         moment // of the present epoch

	// burst is a window that doubles with each round trip for as long as none of them meets a queue.
	burst int
	// dips says that the next segment waits until most of the flight has landed. A link that is always full would
	// otherwise take its own queue for the length of the path, and widen its window for ever.
	dips bool
	// yields is when this end stops making way for the peer's dip, whose answer would wait in this direction's queue.
	yields moment

	meter meter
}

func (g *gauge) least() time.Duration {
	return min(cmp.Or(g.present.least, g.past.least), cmp.Or(g.past.least, g.present.least))
}

// span is the round trip of a link whose window is full.
func (g *gauge) span() time.Duration { return g.least()*5/4 + slack }

func (g *gauge) yield(now moment) { g.yields = now + moment(g.span()) }

func (g *gauge) rate() rate { return max(g.present.out, g.past.out) }

func (g *gauge) collapsed(roundTrip time.Duration) bool { return roundTrip > 2*g.span()+collapse }

// timed takes a round trip that began with load bytes in flight. If those were caught on a path that narrowed, it says
// nothing of the path's length.
func (g *gauge) timed(roundTrip time.Duration, load int, now moment) {
	if g.collapsed(roundTrip) && load > 2*firstWindow {
		return
	}
	roundTrip = max(roundTrip, time.Microsecond)
	g.present.least = min(cmp.Or(g.present.least, roundTrip), roundTrip)
	g.meter.timed(roundTrip, g.least(), now)
}

// landed takes the acknowledgement of a segment.
func (g *gauge) landed(t trip, now moment) {
	e, took := &g.present, time.Duration(now-t.sent)
	if t.asked && g.collapsed(took) {
		g.past.out, e.out = 0, 0
	}
	// Acknowledgements that have queued behind the peer's data come in a bunch, but the load was no quicker than it left.
	e.out, e.load = max(e.out, rateOf(t.load, max(time.Duration(now-t.since), t.sending))), max(e.load, t.load)
	if !t.asked {
		return
	}
	g.timed(took, t.load, now)
	least := g.least()
	if took <= least+least/8 {
		g.burst = max(g.burst, 2*t.load)
	} else {
		g.burst = 0
	}
	e.queued = e.queued || took > least+least/8+slack/2
}

// age forgets old measurements, but keeps the least round trip until there is another. It reports whether a dip
// has begun.
func (g *gauge) age(now moment, backlog bool) bool {
	if time.Duration(now-g.began) < max(leastEpoch, epochTrips*g.least()) {
		return false
	}
	g.present.least = cmp.Or(g.present.least, g.past.least)
	g.meter.age(g.present.least)
	g.past, g.present = g.present, epoch{}
	g.began, g.burst, g.dips = now, 0, backlog
	return g.dips
}

func (g *gauge) window(overload time.Duration) int {
	floor := firstWindow
	if g.present.queued || g.past.queued {
		floor = min(max(g.rate().over(slowQueue), leastWindow), firstWindow)
	}
	steady := min(g.rate().over(g.span()+overload), maxGrowth*max(g.present.load, g.past.load))
	return max(floor, steady, g.burst)
}

// allowance is what a link may send for now.
type allowance struct {
	window                      int
	overdraft, controlOverdraft int // beyond the window, for fresh lanes and for Control
	segment, largest            int // a payload's usual bound, and its strict one
}

func (l *Layer) allowance(k *link) allowance {
	limit := l.Window
	if k.via != nil || k.levels.Speaks <= ids.FirstLevel {
		limit = min(limit, narrowWindow)
	}
	overload := l.clock.overload()
	a := allowance{window: min(k.gauge.window(overload), limit), largest: l.SegmentSize}
	a.segment = min(max(min(k.gauge.rate().over(segmentTime+overload/2), a.window/2), leastSegment), a.largest)
	a.overdraft = min(a.window/4, maxSegment)
	a.controlOverdraft = a.overdraft + min(firstWindow, limit)
	if k.gauge.dips || l.clock.now < k.gauge.yields {
		a.window = max(a.window/4, 1)
	}
	return a
}

// wantsAnswer reports whether to demand an acknowledgement, so that the window does not run dry. A link with no
// backlog asks less often.
func (o *outbox) wantsAnswer(window int) bool {
	return o.unasked > window/8 && (o.waiting() || o.unasked >= min(window, firstWindow)/2)
}
