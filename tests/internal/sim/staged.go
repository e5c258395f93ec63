package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// runStaged is a few faults that each set their own scene. Other requests and faults may get in their way.
func runStaged(w *workload, n *nemesis) {
	c := w.Cluster
	scenes := mix(c, []weighted[func()]{
		{n.deposeCoordinator, 7}, {n.strandCoordinator, 2}, {n.silenceAnnouncer, 3}, {n.outrunNews, 2}, {n.outrunCause, 2},
		{n.interruptPooling, 5}, {n.forgetHistory, 3}, {n.withholdBodies, 3}, {n.floodLaggard, 4}, {n.glutton, 2},
		{n.moveSequencer, 1},
	})
	c.observe = n.strike
	c.Form()
	if !c.upgrading() && c.thinnest == 0 && c.cfg.Window == 0 && c.cfg.MaxHistory == 0 && c.chance(0.7) {
		n.demandPace()
	}
	for range 1 + c.rand.IntN(3) {
		c.RunUntil(FailAfter/2, func() bool { return c.whyNotWhole() == "" })
		if c.chance(0.4) {
			w.populate()
			w.stream(40 * c.pace())
		}
		if n.strikes = pick(c.rand, 0, 0, 0, 1); c.chance(0.15) {
			n.later(c.upTo(40*c.pace()), pick(c.rand, n.faults...))
		}
		old := func(s *Site) bool { return s.Up() && s.level == ids.FirstLevel }
		if slices.ContainsFunc(c.Sites, old) && c.chance(0.7) {
			n.raiseInStream()
		} else {
			pick(c.rand, scenes...)()
		}
		n.runOut()
	}
	n.end()
}

// demandPace silences one member's site, for less than would have it removed, and with no other fault. The others must
// deliver their sequenced casts and get that credit back, though their plain casts wait for it. It may have spread a
// body to the sequencer alone, or have answered a round that then holds casts back.
func (n *nemesis) demandPace() {
	const silence = FailAfter * 4 / 5
	weather := n.weather
	n.loss, n.stragglers, n.reordering = 0, 0, 0
	n.gather(3, 0, func(t *troupe) {
		silent, others := t.sites[1], slices.Delete(slices.Clone(t.members), 1, 2)
		fallSilent := func() {
			silent.Pause(n.hold(silence))
			n.later(n.upTo(8*n.cfg.Latency), func() {
				for _, p := range others {
					p.Cast(Message{Kind: check.CBCAST, Groups: []string{t.group}})
					p.Cast(Message{Kind: check.ABCAST, Sequenced: true, Groups: []string{t.group}, Text: "prompt"})
				}
			})
			n.later(silence-1, func() {
				for _, p := range others {
					p.require(p.sequenced == 0 && slices.Contains(p.Seen, "prompt"), "has had to wait for one silent site")
				}
				silent.Mend(t.sites...)
			})
		}
		switch n.hold(silence); n.rand.IntN(3) {
		case 0:
			t.sites[0].Attach("t").Cast(Message{Kind: check.GBCAST, Groups: []string{t.group}})
			n.when(announces(silent), fallSilent)
		case 1:
			silent.Cut(t.sites[2:]...)
			t.say(t.members[1], spread)
			n.later(n.cfg.Latency*2, fallSilent)
		default:
			fallSilent()
		}
	})
	n.runOut()
	n.weather = weather
}
