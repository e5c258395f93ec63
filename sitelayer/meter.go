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
	// steadyTrips is how many round trips of an epoch must agree, to show that a path has become longer.
	steadyTrips = 3
)

// meter measures a path's bandwidth-delay product.
type meter struct {
	out, in flow
	length  time.Duration // the least round trip, but slow to rise while round trips vary

	// The round trips of this epoch.
	trips   int
	longest time.Duration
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

func (m *meter) timed(roundTrip time.Duration) {
	m.length = min(cmp.Or(m.length, roundTrip), roundTrip)
	m.trips, m.longest = m.trips+1, max(m.longest, roundTrip)
}

// age ends an epoch, whose least round trip is given.
func (m *meter) age(least time.Duration) {
	if m.trips < steadyTrips || m.longest > least+least/2+slack {
		least = min(least, m.length+m.length/8+time.Millisecond)
	}
	m.length, m.trips, m.longest = least, 0, 0
	for _, f := range []*flow{&m.out, &m.in} {
		f.past, f.present = f.present, 0
	}
}
