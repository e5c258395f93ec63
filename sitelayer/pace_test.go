package sitelayer

import (
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// watch runs for a while, and checks a's opinion of the link all along.
func (p *path) watch(d time.Duration, least, most Pace) {
	p.t.Helper()
	for end := p.now.Add(d); p.now < end; p.step(filler) {
		got := p.a.Pace(p.b.Self)
		requireWithin(p.t, "RoundTrip", got.RoundTrip, least.RoundTrip, most.RoundTrip)
		requireWithin(p.t, "Quiet", got.Quiet, least.Quiet, most.Quiet)
		requireWithin(p.t, "Capacity", got.Capacity, least.Capacity, most.Capacity)
		requireWithin(p.t, "Queued", got.Queued, least.Queued, most.Queued)
	}
}

func TestPaceOfALinkThatIsIdleAndBusyByTurns(t *testing.T) {
	p := newPath(t, 2, 20*mbit, 20*ms)
	p.require(p.a.Pace(ids.SiteID{Name: "unknown"}) == Pace{}, "a stranger has no pace")
	idle := func() {
		p.run(4 * time.Second)
		p.watch(3*time.Second, Pace{RoundTrip: 40 * ms}, Pace{RoundTrip: 41 * ms, Quiet: 300 * ms})
	}
	idle()

	p.a.send(p.b, FirstFree, 15<<20)
	p.run(time.Second)
	product := p.rate.over(40 * ms)
	p.watch(4*time.Second, Pace{RoundTrip: 40 * ms, Capacity: product * 9 / 10, Queued: 2 << 20},
		Pace{RoundTrip: 70 * ms, Quiet: 50 * ms, Capacity: product * 6 / 5, Queued: 14 << 20})
	requireWithin(t, "Capacity at the receiver", p.b.Pace(p.a.Self).Capacity, product*9/10, product*2)

	p.run(2 * time.Second)
	idle()
}

func TestRoundTripIgnoresAHiccupAndFollowsAChange(t *testing.T) {
	p := newPath(t, 2, 20*mbit, 20*ms)
	p.run(3 * time.Second)
	p.free[p.a] = p.now.Add(500 * ms)
	p.watch(5*time.Second, Pace{RoundTrip: 40 * ms}, Pace{RoundTrip: 41 * ms, Quiet: 300 * ms})
	for _, p.delay = range []time.Duration{100 * ms, ms} {
		p.run(3 * time.Second)
		requireWithin(t, "RoundTrip", p.a.Pace(p.b.Self).RoundTrip, 2*p.delay, 2*p.delay+ms)
	}
}

func TestPaceOfAStalledLink(t *testing.T) {
	for _, heard := range []bool{false, true} {
		p := newPath(t, 2, 20*mbit, ms)
		p.drop(func(f packet) bool { return f.from == p.a || !heard })
		p.a.send(p.b, FirstFree, 1<<20)
		p.run(1500 * ms)
		least := Pace{RoundTrip: time.Second, Queued: 1 << 20}
		most := Pace{RoundTrip: 2 * time.Second, Quiet: 300 * ms, Capacity: 100, Queued: 1030 << 10}
		if !heard {
			least.RoundTrip, most.RoundTrip = 2*ms, 2*ms
			least.Quiet, most.Quiet = 1500*ms, 2*time.Second
		}
		p.watch(100*ms, least, most)
	}
}

func TestPollKeepsQuietWithinARoundTrip(t *testing.T) {
	p := newPath(t, 2, 20*mbit, 5*ms)
	for range 100 {
		p.a.Poll()
		p.run(10 * ms)
		requireWithin(t, "Quiet", p.a.Pace(p.b.Self).Quiet, 0, 0)
		p.run(30 * ms)
	}
}

func TestCapacityFollowsALongerPathButNotAWaitForTheProcessor(t *testing.T) {
	for name, c := range map[string]struct {
		trips []time.Duration
		apart time.Duration
		want  time.Duration
	}{
		"steady":    {[]time.Duration{40 * ms, 45 * ms, 41 * ms}, 300 * ms, 40 * ms},
		"unsteady":  {[]time.Duration{40 * ms, 200 * ms, 90 * ms}, 300 * ms, 2 * ms},
		"too few":   {[]time.Duration{40 * ms, 40 * ms}, time.Second, 2 * ms},
		"too brief": {[]time.Duration{40 * ms, 40 * ms, 40 * ms}, ms, 2 * ms},
	} {
		var m meter
		m.timed(ms, ms, 0)
		for i, trip := range c.trips {
			m.timed(trip, c.trips[0], moment(c.apart)*moment(i))
		}
		m.age(c.trips[0])
		requireWithin(t, "the length of a path that is "+name, m.length, c.want, c.want+ms/4)
	}
}

func TestABunchOfFramesIsNoRate(t *testing.T) {
	m := meter{length: 10 * ms}
	for now := range 1000 {
		if now%50 < 2 { // 10 MB/s, in bunches of 250 MB/s
			m.in.count(250_000, moment(now)*moment(ms))
		}
	}
	requireWithin(t, "Capacity", m.capacity(), 90_000, 110_000)
}

func TestOnlyTicksThatKeepComingLateWidenWindows(t *testing.T) {
	const every = 100 * ms
	var c clock
	tick := func(late time.Duration, times int) {
		for range times {
			c.tick(c.ticked.Add(every+late), every)
		}
	}
	tick(ms/2, 50)
	requireWithin(t, "overload of a busy site", c.overload(), 0, 0)
	tick(10*ms, 50)
	requireWithin(t, "overload of a crowded one", c.overload(), 100*ms, 120*ms)
	tick(time.Minute, 1)
	tick(0, 25)
	requireWithin(t, "overload soon after a pause", c.overload(), 0, 0)
}
