package sim

import (
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/site/engine"
)

// touch follows each input. The drain may come a little later, so that several inputs share it.
func (in *incarnation) touch() {
	if in.draining {
		return
	}
	c := in.site.c
	in.draining = true
	in.after(c.upTo(c.batching), func() {
		in.draining = false
		in.drain()
	})
}

// drain carries out the engine's effects, as the runtime would.
func (in *incarnation) drain() {
	s, c := in.site, in.site.c
	effects := in.engine.Drain(c.now)
	if b := effects.Broken; b != nil {
		c.failf("%v has a bug: %w\n%s", in.id, b, b.Stack)
		return
	}
	if in.dir == nil {
		in.witness(in.engine, effects.Founding)
	}
	dies := c.observe != nil && c.observe(s, &effects)
	c.countMarks(in)
	for _, commit := range effects.Views {
		in.install(commit, effects.Founding)
	}
	if len(effects.Views) > 0 && !effects.State.Final() && !in.log.Leaving {
		in.checkLevel(effects.Founding, effects.Level)
	}
	if effects.Changed {
		if c.steady && effects.State == engine.Stalled {
			c.failf("Progress: for no good reason, %s", in.engine.Explain(c.now))
		}
		in.state, in.ready, in.founding, in.level = effects.State, effects.Ready, effects.Founding, effects.Level
		if c.tracing() {
			c.tracef("%v is %v, ready %v: %s", in.id, in.state, in.ready, in.engine.Explain(c.now))
		}
	}
	if effects.Store != nil {
		in.store(effects.Store)
	}

	for _, f := range effects.Frames {
		// Each connection has a writer of its own, so a crash cuts a batch short on any of them.
		if !dies || c.chance(0.5) {
			in.send(f)
		}
	}
	notices := effects.Notices
	if dies && c.chance(0.3) {
		notices = notices[:c.rand.IntN(len(notices)+1)]
	}
	for _, n := range notices {
		in.attached[n.To-1].receive(n.Event)
	}
	for _, peer := range effects.Redial {
		if other := in.hostOf(peer); other != nil {
			in.hangUp(other)
			in.disconnect(other)
		}
	}

	switch {
	case dies:
		s.stop("dies in the middle of a batch", c.chance(0.3))
	case effects.State.Final():
		in.retire()
	}
}

func (c *Cluster) countMarks(in *incarnation) {
	if len(in.fresh) == 0 {
		return
	}
	if c.tracing() {
		for _, m := range slices.Sorted(maps.Keys(in.fresh)) {
			c.tracef("%v   (%s)", in.id, m)
		}
	}
	for m, n := range in.fresh {
		c.Marks[m] += n
	}
	clear(in.fresh)
}

// retire ends an incarnation whose state is final. An excluded site comes back by itself.
func (in *incarnation) retire() {
	s, c := in.site, in.site.c
	if in.state == engine.Refused && !c.refusable || in.state == engine.Excluded && c.harmless {
		c.failf("Progress: for no good reason, site %v %s", in.id, in.engine.Explain(c.now))
	}
	d := c.decided[in.ledger.founding]
	if in.state == engine.Excluded && in.lineage != nil && d.forcedAt == 0 && d.latest.Has(in.id) {
		c.failf("Progress: no view has removed it, and site %v %s", in.id, in.engine.Explain(c.now))
	}
	in.dismissed = in.state == engine.Excluded || in.state == engine.Left && c.now.Sub(in.leftAt) < 2*FailAfter
	if in.state == engine.Excluded {
		in.penalize()
	}
	s.stop("ends", false)
	if in.state == engine.Refused && c.forced != nil {
		s.loseDisk() // as the refusal tells the operator to
	}
	if lives := s.lives; in.state == engine.Excluded && !in.log.Leaving {
		c.after(c.upTo(FailAfter/10), func() {
			if s.lives == lives {
				s.incarnate(false, in.founding, in.levels.Speaks)
			}
		})
	}
}
