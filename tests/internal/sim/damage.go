package sim

import (
	"slices"
	"time"
)

// Cut makes all that the site sends to the others vanish. The way back stays open.
func (s *Site) Cut(others ...*Site) { s.harm("is cut", others, func(d *damage) { d.cut = true }) }

// Shrink makes the frames vanish that are larger than the size.
func (s *Site) Shrink(size int, others ...*Site) {
	s.harm("loses large frames", others, func(d *damage) { d.largest = size })
}

// Slow delays frames, and keeps them in order.
func (s *Site) Slow(by time.Duration, others ...*Site) {
	s.harm("is slower by "+by.String(), others, func(d *damage) { d.delay = by })
}

// Refuse resets the site's connections to the others, and has its dials refused.
func (s *Site) Refuse(others ...*Site) {
	s.harm("refuses connections", others, func(d *damage) { d.refusing = true })
	s.Reset(others...)
}

// Mend undoes all of those.
func (s *Site) Mend(others ...*Site) { s.harm("is mended", others, func(d *damage) { *d = damage{} }) }

func (s *Site) harm(how string, others []*Site, change func(*damage)) {
	for _, other := range others {
		d := &s.paths[other.index].damage
		before := *d
		if change(d); other != s && *d != before {
			s.paths[other.index].slowAt = s.c.now
			s.c.tracef("the path from %s to %s %s", s.name, other.name, how)
		}
	}
}

// Reset breaks the site's connections to the others. What is in flight may be lost.
func (s *Site) Reset(others ...*Site) {
	for _, other := range others {
		if s.Up() && s.ends[other.index].conn != nil {
			s.c.tracef("the connection between %s and %s is reset", s.name, other.name)
			conn := s.ends[other.index].conn
			conn.dialler.breakLater(conn, s.c.upTo(s.c.cfg.Latency))
			conn.listener.breakLater(conn, s.c.upTo(s.c.cfg.Latency))
		}
	}
}

// Partition cuts some sites off from the rest, in both directions.
func (c *Cluster) Partition(side ...*Site) {
	for _, other := range c.outside(side...) {
		other.Cut(side...)
		for _, s := range side {
			s.Cut(other)
		}
	}
}

func (c *Cluster) outside(side ...*Site) []*Site {
	return slices.DeleteFunc(slices.Clone(c.hosts), func(s *Site) bool { return slices.Contains(side, s) })
}

// Heal mends every path.
func (c *Cluster) Heal() {
	for _, s := range c.hosts {
		s.Mend(c.hosts...)
	}
}
