package sitelayer

import (
	"cmp"
	"time"
)

// Senders widen their windows by a link's capacity. On an overloaded machine, round trips are mostly a wait for the
// processor and frames come in bunches. Senders that took this for a long, fast path would only add to the load.

const (
	// countFor is the least time over which a rate is taken.
	countFor = 100 * time.Millisecond
	// A path has become longer once so many round trips in a row have agreed, for so long.
	steadyTrips = 3
	steadyFor   = 500 * time.Millisecond
)

// meter measures a path's bandwidth-delay product.
type meter struct {
	out, in flow
	length  time.Duration // the least round trip, but slow to rise while round trips vary
	run     run
}

// run is the latest round trips, as far back as they agree.
type run struct {
	trips          int
	least, longest time.Duration
	began          moment
}

// flow is the traffic in one direction.
type flow struct {
	bytes         int // since counting
	counting      moment
	present, past rate // the greatest of each epoch
}

func (f *flow) count(cost int, now moment) {
	if d := time.Duration(now - f.counting); d >= countFor {
		f.present = max(f.present, rateOf(f.bytes, d))
		f.bytes, f.counting = 0, now
	}
	f.bytes += cost
}

func (m *meter) capacity() int {
	return max(m.out.present, m.out.past, m.in.present, m.in.past).over(m.length)
}

// timed takes a round trip, and the least of late. A steady one may still include this link's own queue.
func (m *meter) timed(roundTrip, least time.Duration, now moment) {
	m.length = min(cmp.Or(m.length, roundTrip), roundTrip)
	r := run{m.run.trips + 1, min(m.run.least, roundTrip), max(m.run.longest, roundTrip), m.run.began}
	if m.run.trips == 0 || r.longest > r.least*3/2+slack {
		r = run{1, roundTrip, roundTrip, now}
	} else if r.trips >= steadyTrips && time.Duration(now-r.began) >= steadyFor {
		m.length, r = min(r.least, least), run{}
	}
	m.run = r
}

// age ends an epoch, whose least round trip is given. So even a path that is never steady is followed in the end.
func (m *meter) age(least time.Duration) {
	m.length = max(m.length, min(least, m.length+m.length/8+time.Millisecond))
	for _, f := range []*flow{&m.out, &m.in} {
		f.past, f.present = f.present, 0
	}
}
