package sim

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/port"
)

// runSteady has groups that live long enough for their sequencers to settle and move, and streams of casts to them
// that are mostly sequenced. The faults come in the middle of the streams.
func runSteady(w *workload, n *nemesis) {
	c := w.Cluster
	w.sequencing, w.groups = pick(c.rand, 0.8, 1), w.groups[:min(len(w.groups), pick(c.rand, 1, 1, 2, 4))]
	w.joining, w.budget = pick(c.rand, 0.7, 1), 240
	w.requests = append(w.requests, slices.Repeat([]func(*Process){w.cast}, 100)...)
	if c.cfg.FrameSize == 0 && c.chance(0.2) {
		w.paddings = []int{0, 0, 0, 900, 20 << 10}
	}
	c.observe = n.strike
	c.Form()
	for range 1 + c.rand.IntN(3) {
		n.strikes = 0
		w.populate()
		c.RunUntil(FailAfter, w.settled)
		span := pick(c.rand, 20*c.pace(), 20*c.pace(), FailAfter/2+n.while())
		if c.chance(0.3) { // long enough for a sequencer to move
			c.drawMap()
			span += 3 * FailAfter
		}
		w.stream(span)
		n.later(c.upTo(span), func() { n.strikes = pick(c.rand, 0, 1, 2) })
		for range pick(c.rand, 0, 1, 1, 2) {
			n.later(c.upTo(span), pick(c.rand, n.faults...))
		}
		c.Run(span + pick(c.rand, 5*c.pace(), n.while()))
	}
	n.end()
}

// settled reports whether every join and leave has been answered.
func (w *workload) settled() bool {
	return !slices.ContainsFunc(w.processes, func(p *Process) bool { return p.Alive() && len(p.changes) > 0 })
}

// stream spreads requests over a span, in clumps, so that several are often in flight.
func (w *workload) stream(span time.Duration) {
	for range 4 + w.rand.IntN(10) {
		at := w.upTo(span)
		for range 1 + w.rand.IntN(5) {
			w.after(at+w.upTo(3*w.pace()), w.act)
		}
	}
}

// anyResilience is mostly the default, or a degree that a few deaths exceed. The last is more than there are sites.
func (w *workload) anyResilience() port.Resilience {
	if w.chance(0.4) {
		return 0
	}
	return port.ResilienceOf(pick(w.rand, 0, 0, 0, 1, 1, 2, 1000))
}
