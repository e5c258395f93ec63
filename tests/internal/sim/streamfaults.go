package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// These faults set sequenced casts going, and strike in the middle of them.

// floodLaggard pours more into the thin line to one site than it carries in FailAfter. A view may then have to change.
func (n *nemesis) floodLaggard() {
	n.gather(3, n.anyDegree(), func(t *troupe) {
		const casts = 24
		last, rate := len(t.sites)-1, 300<<10
		if n.cfg.FrameSize != 0 {
			rate = 30 << 10
		}
		for _, s := range n.Sites {
			s.Narrow(rate, engine.MaxQueued, t.sites[last])
		}
		padding, span := rate*pick(n.rand, 1, 3, 5)/2/casts, pick(n.rand, 10*n.pace(), FailAfter/4)
		senders := t.members[:1+n.rand.IntN(2)]
		for range casts {
			n.later(n.upTo(span), func() { t.say(pick(n.rand, senders...), padding) })
		}
		t.chatter(6, FailAfter) // with casts that do wait for the laggard, in their senders' other window
		others := t.sites[:last]
		if len(t.sites) < len(n.Sites) { // so the group keeps a majority beside the laggard, which may then be expelled
			others = n.outside(t.sites...)
		}
		n.later(span/2+n.upTo(span), pick(n.rand,
			func() {},
			func() { t.stir(n.rand.IntN(len(t.sites))) },
			func() { n.crash(pick(n.rand, others...)) },
			func() { n.provoke(pick(n.rand, others...)) },
		))
		n.hold(span + FailAfter*3/2)
	})
}

// interruptPooling kills a sequencer that has told some sites more than others. One that knows more then dies while it
// hands that on.
func (n *nemesis) interruptPooling() {
	n.gather(3, n.anyDegree(), func(t *troupe) {
		sequencer, holder, rest := t.sites[0], t.sites[1], t.sites[2:]
		t.chatter(12, 8*n.pace())
		n.later(n.upTo(3*n.pace()), func() { n.lastWords(sequencer, n.some(rest), 6*n.pace(), n.crash) })
		n.trip(func(s *Site, effects *engine.Effects) bool {
			pooling := s == holder && len(effects.Views) > 0
			if pooling {
				n.lastWords(pick(n.rand, holder, holder, rest[0]), n.some(t.sites[1:]), 3*n.pace(), n.crash)
				t.chatter(3, 6*n.pace())
			}
			return pooling
		})
	})
}

// forgetHistory has casts committed by the sequencer and one other site alone. That one restarts, and its heir votes to
// remove the sequencer. The rest are owed the casts, or a Gap.
func (n *nemesis) forgetHistory() {
	n.gather(3, n.anyDegree(), func(t *troupe) {
		sequencer, holder, rest := t.sites[0], t.sites[1], t.sites[2:]
		if p := t.members[1]; n.chance(0.5) { // a Flush that returns binds the survivors, Gap or no Gap
			p.OnDeliver = func(*port.Delivery) { p.Flush() }
		}
		for range 1 + n.rand.IntN(4) {
			n.later(n.upTo(2*n.pace()), func() { t.say(t.members[n.rand.IntN(2)], 0) })
		}
		n.lastWords(sequencer, rest, 10*n.pace(), func(*Site) {
			n.bounce(holder)
			n.crash(sequencer)
		})
	})
}

// withholdBodies has a sender's large casts reach the sequencer, and some other sites late or never.
func (n *nemesis) withholdBodies() {
	n.gather(3, n.anyDegree(), func(t *troupe) {
		origin, deprived := t.sites[1], n.some(t.sites[2:])
		d := n.hold(pick(n.rand, 12*n.pace(), FailAfter/8+n.upTo(FailAfter/2)))
		t.chatter(6, 6*n.pace())
		for range 1 + n.rand.IntN(4) {
			n.later(n.upTo(6*n.pace()), func() { t.say(t.members[1], pick(n.rand, spread, spread, 0)) })
		}
		if n.chance(0.5) {
			origin.Slow(d, deprived...)
			n.mendLater(d, t.sites[1:2], deprived)
			return
		}
		n.lastWords(origin, deprived, d, func(*Site) {
			for _, s := range n.some(t.sites[:2]) {
				n.crash(s)
			}
		})
	})
}

// glutton has one member consume nothing of a stream, for long enough to be evicted, or nearly.
func (n *nemesis) glutton() {
	if n.cfg.MaxHistory == 0 {
		return
	}
	n.gather(3, n.anyDegree(), func(t *troupe) {
		p := t.anyMember()
		p.gorge()
		for range 12 {
			n.later(n.upTo(FailAfter/4), func() { t.say(t.anyMember(), n.cfg.MaxHistory/2) })
		}
		t.chatter(6, n.hold(FailAfter*3/2))
		n.later(FailAfter*3/4+n.upTo(FailAfter), pick(n.rand,
			func() {},
			func() { t.stir(n.rand.IntN(len(t.sites))) },
			func() { n.crash(n.anySite()) },
			func() {
				if p.able() {
					p.Hoard(false)
				}
			},
		))
	})
}

// moveSequencer puts the sequencer far away, with a cast always on its way there, until another site takes over. Either
// may then die.
func (n *nemesis) moveSequencer() {
	n.gather(3, n.anyDegree(), func(t *troupe) {
		if t.sites[0].level == ids.FirstLevel {
			return
		}
		far, moved := FailAfter/20, false
		n.Remove(far, t.sites[0])
		var trickle func(left int)
		trickle = func(left int) {
			if t.say(t.anyMember(), 0); left > 0 && !moved {
				n.later(n.hold(far/2+n.upTo(far)), func() { trickle(left - 1) })
			}
		}
		trickle(int(3 * FailAfter / far))
		n.trip(func(s *Site, _ *engine.Effects) bool {
			if moved = s.fresh[marks.BcastSequencerMoved] > 0; moved {
				t.chatter(10, 2*far)
				if n.chance(0.5) {
					n.lastWords(pick(n.rand, s, t.sites[0]), n.some(t.sites), 2*far, n.crash)
				}
			}
			return moved
		})
	})
}

// raiseInStream raises the level while casts are in flight, which the first level sends as ABCASTs.
func (n *nemesis) raiseInStream() {
	if slices.ContainsFunc(n.Sites, func(s *Site) bool { return s.release < ids.TopLevel }) {
		n.upgrade()
		return
	}
	n.gather(1, n.anyDegree(), func(t *troupe) {
		t.chatter(16, 16*n.pace())
		n.later(n.upTo(4*n.pace()), func() { t.stir(0) })
		n.later(n.upTo(4*n.pace()), n.raise)
	})
}
