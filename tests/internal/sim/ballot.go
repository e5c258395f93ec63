package sim

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// These faults set a view change going, and strike in the middle of it.

// cast returns the running sites, the view manager first and the rest in any order, or nil if there are too few.
func (n *nemesis) cast(least int) []*Site {
	sites := slices.DeleteFunc(n.shuffled(), func(s *Site) bool { return !s.Up() || s.view.ID == 0 })
	i := slices.IndexFunc(sites, func(s *Site) bool { return s.id == s.view.Sites[0] })
	if len(sites) < least || i < 0 {
		return nil
	}
	sites[0], sites[i] = sites[i], sites[0]
	return sites
}

// provoke makes a view change necessary.
func (n *nemesis) provoke(s *Site) {
	if n.chance(0.5) {
		n.crash(s)
	} else {
		s.Leave()
		n.restart(s)
	}
}

// bounce kills a site and starts it again at once.
func (n *nemesis) bounce(s *Site) {
	if n.expendable(s) {
		s.Kill()
		s.Start()
	}
}

// restartVoter holds a ballot open, and restarts a site that has voted in it. Its heir is then asked too.
func (n *nemesis) restartVoter() {
	sites := n.cast(3)
	if sites == nil {
		return
	}
	manager, voter, slow := sites[0], sites[1], sites[2:]
	manager.Slow(FailAfter/8+n.upTo(FailAfter/4), slow...)
	n.mendLater(n.hold(FailAfter), sites[:1], slow)
	n.provoke(slow[0])
	for range 1 + n.rand.IntN(2) {
		n.later(n.upTo(40*n.cfg.Latency), func() { n.bounce(voter) })
	}
}

// duel cuts the manager off in the middle of a ballot, and brings it back just as a successor has begun another.
func (n *nemesis) duel() {
	sites := n.cast(3)
	if sites == nil {
		return
	}
	manager, others := sites[0], sites[1:]
	n.provoke(pick(n.rand, sites...))
	for _, s := range sites {
		s.Slow(n.upTo(20*n.cfg.Latency), pick(n.rand, sites...))
	}
	n.later(n.upTo(8*n.cfg.Latency), func() { n.Partition(manager) })
	n.mendLater(n.hold(FailAfter*3/2), sites, sites)
	n.when(func(s *Site, _ *engine.Effects) bool { return s != manager && s.fresh[marks.ViewsTakeover] > 0 }, func() {
		for _, s := range others {
			s.Slow(n.upTo(FailAfter/4), others...)
			s.Mend(manager)
			manager.Mend(s)
		}
	})
}

// succession cuts one manager off just as it proposes, and the next just as it commits another view, of which one
// site has not heard. The first then returns, to find both proposals.
func (n *nemesis) succession() {
	sites := n.cast(5)
	if sites == nil {
		return
	}
	first := sites[0]
	sites[1].Leave() // which keeps its vote
	n.mendLater(n.hold(3*FailAfter), sites, sites)
	n.trip(func(s *Site, _ *engine.Effects) bool {
		if s != first || !s.Acknowledged() {
			return false
		}
		n.Partition(first)
		var deaf *Site
		n.trip(func(s *Site, effects *engine.Effects) bool {
			if s != first && deaf == nil && s.Acknowledged() {
				deaf = pick(n.rand, sites[1:]...)
				s.Cut(deaf)
			}
			if len(effects.Views) > 0 {
				n.Heal()
				n.Partition(s)
			}
			return len(effects.Views) > 0
		})
		return true
	})
}

// unheardCommit has a manager remove a site, commit, and die before the others have heard. The removed site restarts.
func (n *nemesis) unheardCommit() {
	sites := n.cast(3)
	if sites == nil {
		return
	}
	manager, removed, others := sites[0], sites[1], sites[2:]
	n.Partition(removed)
	n.mendLater(n.hold(FailAfter*3/2), sites, sites)
	n.trip(func(s *Site, effects *engine.Effects) bool {
		if s != manager || len(effects.Views) == 0 {
			return false
		}
		manager.Cut(others...)
		manager.Mend(removed)
		removed.Mend(manager)
		n.later(n.upTo(FailAfter/3), func() {
			n.crash(manager)
			n.bounce(removed)
		})
		return true
	})
}

// lag keeps a site from hearing of views while others come and go, though not for long enough to be removed.
func (n *nemesis) lag() {
	sites := n.cast(4)
	if sites == nil {
		return
	}
	manager, laggard := sites[0], sites[1]
	var start time.Duration
	if n.chance(0.5) {
		manager.Slow(FailAfter/3, laggard)
		n.mendLater(n.hold(FailAfter/2), sites[:1], sites[1:2])
		laggard.Pause(n.upTo(FailAfter / 3))
	} else { // after an outage it is waited for, though nobody reaches it to send it a commit
		others, outage := n.outside(laggard), FailAfter*5/4
		for _, s := range sites {
			s.Cut(n.hosts...)
		}
		start = outage + FailAfter/4
		n.mendLater(outage, others, others)
		n.mendLater(n.hold(start+FailAfter/4), sites[1:2], n.hosts)
	}
	for i, s := range sites[2:4] {
		n.later(start+time.Duration(i)*30*n.cfg.Latency, func() { n.provoke(s) })
	}
}

// leaveInOutage has a site leave while no link works, in an outage that ends about when the sites give each other up.
func (n *nemesis) leaveInOutage() {
	s := n.victim()
	n.later(n.upTo(3*n.cfg.Latency), func() { n.blackout(n.hold(FailAfter*3/4 + n.upTo(FailAfter/2))) })
	n.later(n.upTo(pick(n.rand, 3*n.cfg.Latency, FailAfter/2)), s.Leave)
}

// hangDisk hangs a disk, most often just as a view must change.
func (n *nemesis) hangDisk() {
	s := n.victim()
	n.later(n.upTo(6*n.cfg.Latency), func() { s.HangDisk(true) })
	n.later(6*n.cfg.Latency+n.while(), func() { s.HangDisk(false) })
	if n.chance(0.8) {
		n.provoke(n.anySite())
	}
}

// crashLoop has a site die whenever it is admitted, and start again at once.
func (n *nemesis) crashLoop() {
	s, lives := n.anySite(), pick(n.rand, 3, 10)
	if len(n.spared) > 0 {
		lives = -1 // for as long as the siege lasts
	}
	n.trip(func(at *Site, effects *engine.Effects) bool {
		if at == s && len(effects.Views) > 0 {
			lives--
			effects.Frames = nil
			n.later(0, func() { n.bounce(s) })
			s.Pause(0) // so that it sends nothing more
		}
		return lives == 0
	})
	n.bounce(s)
}

// coup has an operator force a primary while other faults go on. The majority is lost for good, or is only cut off.
func (n *nemesis) coup() {
	sites := n.shuffled()
	lost := sites[len(sites)/2:]
	if n.careless = n.chance(0.4); n.careless {
		n.Partition(lost...)
		n.mendLater(n.hold(2*FailAfter), lost, n.hosts)
		lost = nil
	}
	for _, s := range lost {
		if s.PowerOff(); n.chance(0.7) {
			s.loseDisk()
		}
	}
	n.later(n.hold(FailAfter+n.upTo(FailAfter/2)), func() {
		if n.forced == nil && len(n.lineages) == 1 && slices.ContainsFunc(sites, (*Site).force) {
			n.strikes += n.rand.IntN(3)
			n.later(n.upTo(4*n.cfg.Latency), pick(n.rand, n.faults...))
			for _, s := range sites {
				n.restart(s)
			}
			n.hold(FailAfter / 2)
		}
	})
}
