package sim

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// line is what a path is built of. Unlike damage it is no fault: it is never mended, and excuses nothing but time.
type line struct {
	distance time.Duration // beyond the path's latency
	rate     int           // bytes a second, or zero for no limit
	queue    int           // the bytes that may wait for it
	free     ids.Time      // when it will have carried those that wait
}

// extremes is the worst that any line has been, which is what a deadline must allow for.
type extremes struct {
	farthest             time.Duration
	thinnest, shallowest int // a rate and a queue, or zero
}

// Distance adds to the time that frames take from the site to the others, in place of any earlier distance.
func (s *Site) Distance(d time.Duration, others ...*Site) {
	s.c.farthest = max(s.c.farthest, d)
	for _, other := range others {
		if p := &s.paths[other.index]; other != s && p.distance != d {
			s.c.tracef("the path from %s to %s is %v longer than usual", s.name, other.name, d)
			p.distance = d
		}
	}
}

// Narrow limits each path from the site to the others to so many bytes a second. A frame is lost if more than the
// queue's bytes wait before it.
func (s *Site) Narrow(rate, queue int, others ...*Site) {
	if c := s.c; c.thinnest == 0 {
		c.thinnest, c.shallowest = rate, queue
	} else {
		c.thinnest, c.shallowest = min(c.thinnest, rate), min(c.shallowest, queue)
	}
	for _, other := range others {
		if p := &s.paths[other.index]; other != s {
			s.c.tracef("the path from %s to %s carries %d bytes a second, and queues %d", s.name, other.name, rate, queue)
			p.rate, p.queue = rate, queue
		}
	}
}

// Remove puts some sites at a distance from all the rest, in both directions.
func (c *Cluster) Remove(d time.Duration, region ...*Site) {
	for _, other := range c.outside(region...) {
		other.Distance(d, region...)
		for _, s := range region {
			s.Distance(d, other)
		}
	}
}

func timeFor(bytes, rate int) time.Duration {
	return time.Duration(bytes) * time.Second / time.Duration(rate)
}

// enqueue reports whether the line has room for a frame.
func (l *line) enqueue(now ids.Time, size int) bool {
	if l.rate == 0 {
		return true
	}
	if l.free.Sub(now) > timeFor(l.queue, l.rate) {
		return false
	}
	l.free = max(l.free, now).Add(timeFor(size, l.rate))
	return true
}

// farAway is a distance at which a round trip, even through a relay, is well short of any timeout.
func (c *Cluster) farAway() time.Duration {
	return pick(c.rand, FailAfter/100, FailAfter/50, FailAfter/20) + c.upTo(FailAfter/100)
}

// drawMap gives the sites new distances: one is far from the rest, or there are regions, or every path has its own.
func (c *Cluster) drawMap() {
	far, regions := c.farAway(), make([]int, len(c.Sites))
	if c.chance(0.5) {
		regions[c.rand.IntN(len(regions))] = 1
	} else {
		for i := range regions {
			regions[i] = c.rand.IntN(3)
		}
	}
	uneven := c.chance(0.25)
	for _, s := range c.Sites {
		for _, other := range c.Sites {
			switch {
			case uneven:
				s.Distance(c.upTo(far), other)
			case regions[s.index] != regions[other.index]:
				s.Distance(far, other)
			default:
				s.Distance(0, other)
			}
		}
	}
}

// thin narrows the paths to a site, or from it, or both. The largest frame still passes well within any timeout.
func (c *Cluster) thin(s *Site) {
	rate := pick(c.rand, 300<<10, 1<<20)
	if c.cfg.FrameSize != 0 {
		rate = pick(c.rand, 30<<10, 100<<10, rate)
	}
	queue := pick(c.rand, rate/50, rate/8, engine.MaxQueued, engine.MaxQueued)
	inbound := c.chance(0.8)
	if !inbound || c.chance(0.5) {
		s.Narrow(rate, queue, c.Sites...)
	}
	for _, other := range c.Sites {
		if inbound {
			other.Narrow(rate, queue, s)
		}
	}
}

// pace is the unit in which a run spaces its requests and faults, so that they overlap the protocols' exchanges.
func (c *Cluster) pace() time.Duration { return c.cfg.Latency + c.farthest/2 }
