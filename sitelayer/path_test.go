package sitelayer

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

const (
	ms = time.Millisecond

	kbit rate = 1000 / 8
	mbit      = 1000 * kbit
	gbit      = 1000 * mbit
)

// path is the direct path between two sites, a and b, with a delay and a bandwidth. Like TCP it keeps frames in order,
// and queues as many as it is given.
type path struct {
	*network
	a, b *site

	delay time.Duration // one way
	rate  rate
	loss  int // the percentage of frames that vanish

	free    map[*site]ids.Time // when each end will have sent what it has queued
	carried map[*site]int      // the bytes of the messages that have reached each end
	largest int                // frame

	slow map[ids.Time][]packet // frames that are to be reported as arriving, and when

	loads []load
}

// load keeps a lane busy with messages of one size.
type load struct {
	from *site
	lane Lane
	body []byte
}

func newPath(t tester, speaks ids.Level, r rate, delay time.Duration) *path {
	n := newNetwork(t, Config{Levels: ids.Levels{Speaks: speaks}})
	p := &path{network: n, delay: delay, rate: r, free: map[*site]ids.Time{}, carried: map[*site]int{}}
	p.slow = map[ids.Time][]packet{}
	random := rand.New(rand.NewPCG(1, 2))
	n.fate = func(f packet) []time.Duration {
		p.largest = max(p.largest, len(f.frame))
		start, tick := max(p.free[f.from], n.now), TickEvery(failAfter)
		p.free[f.from] = start.Add(time.Duration(len(f.frame)) * time.Second / time.Duration(p.rate))
		for at := start.Add(tick); at < p.free[f.from]; at = at.Add(tick) {
			due := n.now.Add(at.Sub(n.now).Truncate(latency) + p.delay)
			p.slow[due] = append(p.slow[due], f)
		}
		if random.IntN(100) < p.loss {
			return never
		}
		return []time.Duration{p.free[f.from].Sub(n.now).Truncate(latency) + p.delay}
	}
	p.a, p.b = n.start("a"), n.start("b")
	n.install(1, p.a, p.b)
	p.b.send(p.a, Control, 0) // so that a learns b's level
	p.run(time.Second)
	return p
}

func (p *path) other(s *site) *site {
	if s == p.a {
		return p.b
	}
	return p.a
}

func (p *path) load(from *site, lane Lane, size int) {
	p.loads = append(p.loads, load{from, lane, make([]byte, size)})
}

// step feeds the loads, and counts what has arrived and lets go of it. It reports whether any came on the lane.
func (p *path) step(watched Lane) (came bool) {
	for _, l := range p.loads {
		to := p.other(l.from).Self
		out := &l.from.links[to].out
		for s := out.busy[l.lane]; s == nil || s.messages.len < 2+maxWindow/len(l.body); s = out.busy[l.lane] {
			l.from.Send(to, l.lane, [][]byte{l.body})
		}
	}
	p.network.step()
	for _, f := range p.slow[p.now] {
		f.to.Arriving(p.now, f.from.Self)
	}
	for _, s := range p.sites {
		for _, m := range s.got {
			p.carried[s] += len(m.Body)
			came = came || m.Lane == watched
		}
		s.got = nil
	}
	return came
}

func (p *path) run(d time.Duration) {
	for end := p.now.Add(d); p.now < end; {
		p.step(filler)
	}
}

// share runs for a while, and returns how much of the bandwidth from a to b went to messages.
func (p *path) share(d time.Duration) float64 {
	arrived := func() int { return p.carried[p.b] + p.b.link(p.a).Buffered }
	before := arrived()
	p.run(d)
	return float64(arrived()-before) / float64(p.rate.over(d))
}

// worstHop sends small messages from a to b for a while, one at a time, and returns the longest that any took.
func (p *path) worstHop(lane Lane, d time.Duration) (worst time.Duration) {
	for end := p.now.Add(d); p.now < end; {
		start := p.now
		for p.a.send(p.b, lane, 100); !p.step(lane); {
			p.require(p.now.Sub(start) < time.Minute, "a small message arrives")
		}
		worst = max(worst, p.now.Sub(start))
	}
	return worst
}

func (p *path) requireHealth() {
	p.t.Helper()
	p.require(len(p.accused) == 0 && p.redials == 0 && p.cfg.Marks[marks.SiteUnacknowledged] == 0, "no fault was found")
}

// requireWithin fails unless least <= got <= most.
func requireWithin[T cmp.Ordered](t tester, what string, got, least, most T) {
	t.Helper()
	if got < least || got > most {
		t.Fatalf("%s is %v, want from %v to %v", what, got, least, most)
	}
}

// backlog is how long the carrier needs for what a site has given it, which nothing can overtake.
func (p *path) backlog(s *site) time.Duration { return max(p.free[s].Sub(p.now), 0) }
