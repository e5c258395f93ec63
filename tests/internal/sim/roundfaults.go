package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// These faults set a round going, and strike in the middle of it.

// deposeCoordinator kills the site that is to end a round: before it has every pledge, or just after it has delivered,
// with its verdict kept from some or all. Its heir may be there at once, to be admitted in the flush that follows.
func (n *nemesis) deposeCoordinator() {
	n.gather(3, n.anyDegree(), func(t *troupe) {
		i := n.rand.IntN(len(t.sites))
		coordinator, others := t.sites[i], n.outside(t.sites[i])
		die := pick(n.rand, n.crash, n.bounce)
		t.chatter(6, 8*n.pace())
		asker := t.stir(i)
		if asker == nil {
			return
		}
		if n.chance(0.3) {
			slow := pick(n.rand, others...)
			slow.Slow(n.upTo(6*n.pace()), n.hosts...)
			n.mendLater(20*n.pace(), []*Site{slow}, n.hosts)
			n.later(n.hold(n.upTo(10*n.pace())), func() { n.lastWords(coordinator, n.some(others), 0, die) })
			return
		}
		n.hold(30 * n.pace())
		n.trip(func(s *Site, effects *engine.Effects) bool {
			ended := s.incarnation == asker.in && slices.ContainsFunc(effects.Notices, endsRound)
			if ended {
				n.lastWords(s, pick(n.rand, others, others, n.some(others)), 4*n.pace(), die)
				n.later(0, func() { t.say(asker, 0) })
			}
			return ended || !asker.Alive()
		})
	})
}

func endsRound(notice port.Notice) bool {
	switch e := notice.Event.(type) {
	case *port.Delivery:
		return e.Kind == port.GBCAST
	case *port.View, *port.Ended:
		return true
	}
	return false
}

// strandCoordinator cuts a coordinator off from each site as that answers. They all pledge, while it gives the round
// up, and goes on delivering its own casts in the old view.
func (n *nemesis) strandCoordinator() {
	n.gather(3, port.ResilienceOf(0), func(t *troupe) {
		coordinator := t.sites[0]
		coordinator.Attach("t").Join(t.group)
		for _, other := range n.outside(coordinator) {
			n.when(announces(other), func() {
				coordinator.Cut(other)
				other.Cut(coordinator)
			})
		}
		n.later(4*n.pace(), func() { t.say(t.members[0], 0) })
		n.later(FailAfter/2, func() { n.crash(coordinator) })
		n.mendLater(n.hold(FailAfter/2), t.sites[:1], n.hosts)
	})
}

// announces is met when the site has answered a round.
func announces(site *Site) tripwire {
	return func(s *Site, _ *engine.Effects) bool { return s == site && s.Status().Stats.Rescued > 0 }
}

// silenceAnnouncer stops a site just after it has answered a round, so that the others hold casts back for nothing.
// Some may have pledged by the time that another gives up.
func (n *nemesis) silenceAnnouncer() {
	n.gather(3, n.anyDegree(), func(t *troupe) {
		silent := t.sites[1]
		t.chatter(8, 8*n.pace())
		t.stir(pick(n.rand, 0, 2))
		n.hold(30 * n.pace())
		n.when(announces(silent), func() {
			d := n.hold(FailAfter/8 + n.upTo(pick(n.rand, FailAfter/4, FailAfter)))
			t.chatter(6, d)
			if n.chance(0.5) {
				silent.Pause(d)
			} else {
				deaf := n.some(t.sites)
				silent.Slow(d, deaf...)
				n.mendLater(d, t.sites[1:2], deaf)
			}
			if n.chance(0.3) {
				n.later(n.upTo(d), func() { n.crash(pick(n.rand, t.sites...)) })
			}
		})
	})
}
