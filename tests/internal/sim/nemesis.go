package sim

import (
	"slices"
	"time"
)

// nemesis is what goes wrong in one seed.
type nemesis struct {
	*Cluster
	faults    []func() // with repeats, for weight
	reckless  bool     // it may destroy the majority
	stopped   bool
	heldUntil time.Duration
	troupes   int // how many there have been
	ambush
}

func newNemesis(c *Cluster) *nemesis {
	n := &nemesis{Cluster: c, reckless: c.chance(0.15)}
	n.faults = mix(c, []weighted[func()]{
		{func() { n.crash(n.victim()) }, 6},
		{func() { n.fade(n.anySite()) }, 8},
		{func() { n.isolate(n.victim()) }, 2},
		{func() { n.victim().Pause(n.while()) }, 2},
		{func() { n.breakLink(n.while()) }, 3},
		{func() { n.blackout(n.while()) }, 1},
		{n.partition, 3}, {n.tatter, 1}, {n.shrink, 1}, {n.slow, 2}, {n.reset, 2}, {n.downpour, 1},
		{n.leave, 2}, {n.straggle, 2}, {n.powerCut, 1}, {n.impostor, 1}, {n.starve, 1}, {n.firewall, 1},
		{n.restartVoter, 3}, {n.duel, 2}, {n.unheardCommit, 1}, {n.leaveInOutage, 1}, {n.hangDisk, 2}, {n.crashLoop, 1},
		{n.coup, 1}, {n.lag, 3}, {n.succession, 3},
		{n.latecomer, 2},
		{n.dwindle, 3}, {n.flap, 2}, {n.expel, 3},
	})
	if c.upgrading() {
		n.faults = append(n.faults, slices.Repeat([]func(){n.upgrade, n.raise}, 1+len(n.faults)/3)...)
	}
	if c.cfg.Disks >= max(3, c.cfg.Sites) { // only then can any two of the last three resume
		n.faults = append(n.faults, slices.Repeat([]func(){n.dwindle}, len(n.faults)/5)...)
	}
	n.ambush = newAmbush(n)
	return n
}

// later has something happen unless the faults are over by then.
func (n *nemesis) later(d time.Duration, do func()) {
	n.after(d, func() {
		if !n.stopped {
			do()
		}
	})
}

// while is how long a fault lasts: a few hops, around one of the timeouts, or longer.
func (n *nemesis) while() time.Duration {
	return pick(n.rand, n.upTo(20*n.cfg.Latency), n.upTo(FailAfter),
		FailAfter*9/10+n.upTo(FailAfter/3), n.upTo(3*FailAfter))
}

// forgotten is long enough for the others to stop looking for a site.
const forgotten = 7 * FailAfter

// hold keeps the run going for as long as a slow fault needs to take effect.
func (n *nemesis) hold(d time.Duration) time.Duration {
	n.heldUntil = max(n.heldUntil, n.Now()+d)
	return d
}

// runOut lets the time pass that hold has asked for.
func (n *nemesis) runOut() {
	for n.err == nil && n.Now() < n.heldUntil {
		n.Run(n.heldUntil - n.Now())
	}
}

// end stops the faults, and heals the network.
func (n *nemesis) end() {
	n.runOut()
	if n.stopped = true; n.chance(0.4) { // so no fault is mended, and no site restarted
		n.DemandProgress()
	}
	n.Heal()
}

func (n *nemesis) anySite() *Site {
	return pick(n.rand, slices.DeleteFunc(slices.Clone(n.Sites), n.spares)...)
}

func (n *nemesis) spares(s *Site) bool { return slices.Contains(n.spared, s) }

// victim favours the view manager.
func (n *nemesis) victim() *Site {
	if len(n.lineages) > 0 && n.chance(0.4) {
		for _, id := range n.lineages[len(n.lineages)-1].latest.Sites {
			i := slices.IndexFunc(n.Sites, func(s *Site) bool { return s.Up() && s.id == id })
			if i >= 0 && !n.spares(n.Sites[i]) {
				return n.Sites[i]
			}
		}
	}
	return n.anySite()
}

// shuffled returns the sites in a random order.
func (n *nemesis) shuffled() []*Site {
	sites := slices.Clone(n.Sites)
	n.rand.Shuffle(len(sites), func(i, j int) { sites[i], sites[j] = sites[j], sites[i] })
	return sites
}
