package sim

// expendable reports whether the site may die. Most seeds keep a majority, since only survivors bind the engine.
func (n *nemesis) expendable(s *Site) bool {
	return s.Up() && (n.reckless || s.lineage == nil || n.hasMajority(s.lineage.decisions, s.lineage.latest.ID, s))
}

func (n *nemesis) crash(s *Site) {
	if !n.expendable(s) {
		return
	}
	pick(n.rand, s.Kill, s.Kill, s.PowerOff)()
	if n.reckless && n.chance(0.2) {
		s.loseDisk()
	}
	n.restart(s)
}

// fade has a site's last words reach only some of the others.
func (n *nemesis) fade(s *Site) {
	deaf := n.shuffled()[:min(1+n.rand.IntN(2), len(n.Sites))]
	s.Cut(deaf...)
	n.later(n.upTo(10*n.cfg.Latency), func() {
		n.crash(s)
		s.Mend(deaf...)
	})
}

func (n *nemesis) restart(s *Site) {
	n.later(n.while(), func() {
		if s.Start(); n.chance(0.1) {
			n.later(n.upTo(10*n.cfg.Latency), func() { n.crash(s) })
		}
	})
}

// straggle restarts a site that meets the others, and is cut off before they admit it.
func (n *nemesis) straggle() {
	if s := n.anySite(); n.expendable(s) && s.disk == nil {
		s.Kill()
		s.Start()
		n.later(n.upTo(6*n.cfg.Latency), func() {
			n.Partition(s)
			n.mendLater(n.hold(pick(n.rand, n.while(), n.while(), n.while(), forgotten)), []*Site{s}, n.hosts)
		})
	}
}

// latecomer restarts a site out of everyone's reach, for about as long as the others wait for a process of it.
func (n *nemesis) latecomer() {
	if s := n.anySite(); n.onStart != nil && n.expendable(s) && s.disk == nil {
		s.Kill()
		n.Partition(s)
		s.Start()
		n.mendLater(n.hold(FailAfter*5/2+n.upTo(FailAfter)), []*Site{s}, n.hosts)
	}
}

func (n *nemesis) leave() {
	for _, s := range n.shuffled()[:pick(n.rand, 1, 1, 1+n.rand.IntN(len(n.Sites)))] {
		n.later(n.upTo(5*n.cfg.Latency), s.Leave)
		n.restart(s)
	}
}

// powerCut is a total failure, though not at one instant.
func (n *nemesis) powerCut() {
	spread := pick(n.rand, 0, 10*n.cfg.Latency, FailAfter/4)
	for _, s := range n.Sites {
		n.later(n.upTo(spread), func() { n.crash(s) })
	}
}

// impostor starts a second site under a name that is taken.
func (n *nemesis) impostor() {
	if len(n.hosts) == len(n.Sites) {
		n.amnesia, n.refusable = true, true
		n.addHost(n.anySite().name).Start()
	}
}

// starve gives a site so little processor time that it answers late, or too late.
func (n *nemesis) starve() {
	s := n.victim()
	s.Starve(pick(n.rand, FailAfter/8, FailAfter/2, FailAfter*3/4) + n.upTo(FailAfter/2))
	n.later(FailAfter+n.while(), s.Feed)
}

// overload starves every site, as on one busy machine. A site holds the time that it did not run against nobody.
func (n *nemesis) overload() {
	n.steady = n.loss == 0
	for _, s := range n.Sites {
		n.later(n.upTo(FailAfter/2), func() { s.Starve(FailAfter/4 + n.upTo(FailAfter/4)) })
	}
	n.hold(3 * FailAfter)
}

// dwindle has sites fail one at a time until two are left, and then one of those. Some that failed earlier return.
func (n *nemesis) dwindle() {
	sites := n.shuffled()
	var next func(left int)
	next = func(left int) {
		if left == 3 && n.chance(0.5) { // so the site whose vote will be needed is damped
			n.exclude(sites[2], 2, func() { next(2) })
			return
		}
		if s := sites[left-1]; n.expendable(s) {
			pick(n.rand, s.Kill, s.Kill, s.Kill, s.PowerOff)()
			if n.reckless && n.chance(0.2) {
				s.loseDisk()
			}
		}
		if left > 2 {
			n.later(n.hold(pick(n.rand, n.upTo(30*n.cfg.Latency), FailAfter/4, n.while())), func() { next(left - 1) })
			return
		}
		n.restart(sites[min(2, len(sites)-1)])
		n.restart(n.anySite())
		n.hold(FailAfter)
	}
	next(len(sites))
}

// flap has a site excluded repeatedly. Another may fail while it waits to rejoin.
func (n *nemesis) flap() {
	n.exclude(n.victim(), pick(n.rand, 2, 2, 3), func() {
		n.later(n.hold(n.upTo(FailAfter)), pick(n.rand, func() { n.crash(n.anySite()) }, n.leave, n.partition))
	})
}

// exclude cuts a site off until it is removed, so many times over, and then goes on.
func (n *nemesis) exclude(s *Site, times int, then func()) {
	if times == 0 {
		then()
		return
	}
	n.Partition(s)
	outage := FailAfter*5/4 + n.upTo(FailAfter/4)
	n.mendLater(outage, []*Site{s}, n.hosts)
	n.later(n.hold(outage+FailAfter/2+n.upTo(FailAfter/4)), func() { n.exclude(s, times-1, then) })
}

// expel has members ask for each other's removal, at about the same time.
func (n *nemesis) expel() {
	for range pick(n.rand, 1, 1, 2, len(n.Sites)) {
		by, laggard := n.anySite(), n.victim()
		n.later(n.upTo(4*n.cfg.Latency), func() { by.Expel(laggard) })
	}
	if n.chance(0.3) {
		n.later(n.upTo(8*n.cfg.Latency), func() { n.crash(n.anySite()) })
	}
}

// Expel has the site ask for another's removal, as it would if that one were too slow.
func (s *Site) Expel(laggard *Site) {
	if s.Up() && !s.paused && laggard.Up() {
		s.c.tracef("%v asks to expel %v", s.id, laggard.id)
		s.engine.Expel(s.c.now, laggard.id, slander)
		s.touch()
	}
}
