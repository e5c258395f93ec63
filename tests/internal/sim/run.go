package sim

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// Run makes up a run from a seed. It returns the rare paths that were taken, and what went wrong. If trace is not nil
// it is told the story, with or without every frame.
func Run(seed uint64, trace io.Writer, frames bool) (reached marks.Counts, err error) {
	cfg := randomConfig(seed)
	cfg.Trace, cfg.Frames = trace, frames
	c := New(cfg)
	defer func() {
		if cause := recover(); cause != nil {
			reached, err = c.Marks, fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	c.randomizeWeather()
	c.tracef("%+v, %+v", randomConfig(seed), c.weather)

	w, n := newWorkload(c), newNemesis(c)
	switch {
	case cfg.Sites >= 3 && c.chance(0.1):
		runHarmless(w, n)
	case cfg.Sites >= 3 && c.chance(0.1):
		runSiege(w, n)
	case cfg.Sites >= 3 && c.chance(0.22):
		runStaged(w, n)
	case c.chance(0.17):
		runSteady(w, n)
	default:
		runHostile(w, n)
	}
	n.stopped, w.budget = true, 0
	return c.Marks, c.finish()
}

func randomConfig(seed uint64) Config {
	r := rand.New(rand.NewPCG(seed, 0))
	sites := pick(r, 1, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 5, 6, 7)
	cfg := Config{
		Seed: seed, Sites: sites, Expect: pick(r, sites/2+1, sites), Disks: pick(r, 0, 0, 0, sites, sites, r.IntN(sites+1)),
		Latency: pick(r, 100*time.Microsecond, time.Millisecond, 5*time.Millisecond),
	}
	if r.IntN(3) == 0 {
		cfg.FrameSize = pick(r, 200, 1000, 2000)
		cfg.Window = cfg.FrameSize * pick(r, 4, 8, 64)
	}
	cfg.MaxCarried = pick(r, 0, 0, 1, 1000)
	cfg.RefusedAfter = pick(r, 0, 0, 0, FailAfter/2)
	cfg.MaxHistory, cfg.MaxCauses = pick(r, 0, 0, 2<<10, 8<<10), pick(r, 0, 0, 1, 2)
	if r.IntN(3) == 0 { // in the middle of an upgrade
		cfg.Older, cfg.Level = pick(r, 0, 1, r.IntN(sites+1)), pick(r, ids.FirstLevel, ids.FirstLevel, ids.TopLevel)
	}
	return cfg
}

func (c *Cluster) randomizeWeather() {
	r, latency := c.rand, c.cfg.Latency
	c.weather = weather{jitter: pick(r, 0, latency), batching: pick(r, 0, latency/4, latency), syncing: pick(r, 0, 10*latency)}
	if c.chance(0.4) {
		c.loss, c.repeats, c.reordering = pick(r, 0, 0.01, lightLoss), pick(r, 0, 0.1), pick(r, 0, 0.05, 0.3)
	}
	c.stragglers = pick(r, 0, 0, 0.02)
	if c.chance(0.6) { // with uneven links, the way through a third site may be the faster
		for _, s := range c.Sites {
			for i := range s.paths {
				s.paths[i].latency = pick(r, latency/2, latency, latency, pick(r, 2*latency, 8*latency))
			}
		}
	}
	if c.chance(0.2) {
		c.drawMap()
	}
	if c.chance(0.1) {
		c.thin(pick(r, c.Sites...))
	}
}

// burst schedules requests close enough together to be in flight at once, and returns how long they go on.
func (w *workload) burst() time.Duration {
	span := time.Duration(2+w.rand.IntN(25)) * w.pace()
	for range 4 + w.rand.IntN(20) {
		w.after(w.upTo(span), w.act)
	}
	return span
}

// runHostile is a few episodes, each of a burst of requests with faults in the middle of it.
func runHostile(w *workload, n *nemesis) {
	c := w.Cluster
	c.observe = n.strike
	if c.chance(0.75) {
		c.Form()
	} else { // the faults begin before the cluster does
		n.strikes = c.rand.IntN(3)
		for _, s := range c.Sites {
			n.later(c.upTo(pick(c.rand, c.cfg.Latency, FailAfter/2)), s.Start)
		}
		n.later(c.upTo(FailAfter/4), pick(c.rand, n.faults...))
		c.Run(c.upTo(FailAfter / 2))
	}
	if c.chance(0.01) {
		w.populate()
		w.congest()
	}
	for range 1 + c.rand.IntN(4) {
		w.populate()
		if n.strikes = 0; c.chance(0.8) { // or else the joins would take the brunt of every fault
			c.Run(30 * c.pace())
		}
		span := w.burst()
		n.later(c.upTo(span), func() { n.strikes = pick(c.rand, 0, 1, 2, 3) })
		for range pick(c.rand, 0, 1, 1, 2) {
			n.later(c.upTo(span+4*c.pace()), pick(c.rand, n.faults...))
		}
		lull := pick(c.rand, 0, 30*c.pace(), FailAfter/4, n.while())
		for range c.rand.IntN(6) {
			c.after(span+c.upTo(lull), w.act)
		}
		c.Run(span + 5*c.pace() + lull)
	}
	n.end()
}

// runHarmless has only faults for which no site may be removed. A broken link is never mended.
func runHarmless(w *workload, n *nemesis) {
	c := w.Cluster
	c.harmless, c.cfg.MaxHistory = true, 0 // with a short history, a pause would be a reason
	c.Form()
	w.populate()
	c.Run(FailAfter / 4)
	lasts := FailAfter * 3 / 2
	start := c.upTo(w.burst())
	n.later(start, pick(c.rand,
		func() { n.breakLink(time.Hour) },
		func() { n.breakLink(c.upTo(lasts - FailAfter/10)) },
		func() { n.blackout(lasts) },
		func() { n.anySite().Pause(c.upTo(FailAfter / 2)) },
		n.reset,
		func() { n.anySite().HangDisk(true) },
		func() { n.anySite().Starve(FailAfter / 4) },
		n.overload,
		func() {
			if c.cfg.RefusedAfter > 0 {
				n.refuseAll(c.upTo(c.cfg.RefusedAfter / 2))
			}
		},
	))
	c.after(c.upTo(lasts), func() { w.burst() })
	c.Run(start + lasts + FailAfter/4)
	n.runOut()
}
