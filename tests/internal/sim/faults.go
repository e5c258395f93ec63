package sim

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// nemesis is what goes wrong in one seed.
type nemesis struct {
	*Cluster
	faults    []func() // with repeats, for weight
	reckless  bool     // it may destroy the majority
	stopped   bool
	heldUntil time.Duration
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
		{n.leave, 2}, {n.straggle, 1}, {n.powerCut, 1}, {n.impostor, 1}, {n.starve, 1}, {n.firewall, 1},
		{n.restartVoter, 3}, {n.duel, 2}, {n.unheardCommit, 1}, {n.leaveInOutage, 1}, {n.hangDisk, 2}, {n.crashLoop, 1},
		{n.coup, 1}, {n.lag, 1}, {n.succession, 3},
		{n.latecomer, 2},
	})
	if c.cfg.Older > 0 || c.cfg.Level < ids.TopLevel {
		n.faults = append(n.faults, slices.Repeat([]func(){n.upgrade, n.raise}, 1+len(n.faults)/3)...)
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
	return pick(n.rand, n.upTo(20*n.cfg.Latency), n.upTo(FailAfter), FailAfter*9/10+n.upTo(FailAfter/3), n.upTo(3*FailAfter))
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

// expendable reports whether the site may die. Most seeds keep a majority, since only survivors bind the engine.
func (n *nemesis) expendable(s *Site) bool {
	return s.Up() && (n.reckless || s.lineage == nil || n.hasMajority(s.lineage.latest, s))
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

// mendLater has the paths between two sides heal after a while, each at its own moment.
func (n *nemesis) mendLater(d time.Duration, side, others []*Site) {
	for _, s := range side {
		for _, other := range others {
			n.later(d+n.upTo(FailAfter/10), func() {
				s.Mend(other)
				other.Mend(s)
			})
		}
	}
}

func (n *nemesis) isolate(s *Site) {
	n.Partition(s)
	n.mendLater(n.while(), []*Site{s}, n.hosts)
}

func (n *nemesis) partition() {
	side := n.shuffled()[:1+n.rand.IntN(len(n.Sites))]
	if n.chance(0.6) {
		n.Partition(side...)
	} else {
		for _, s := range side {
			s.Cut(n.outside(side...)...)
		}
	}
	n.mendLater(n.while(), side, n.outside(side...))
}

func (n *nemesis) blackout(d time.Duration) {
	for i, s := range n.Sites {
		s.Cut(n.hosts...)
		n.mendLater(d, n.Sites[i:i+1], n.hosts[i+1:])
	}
}

// smallPacket is larger than any hello.
const smallPacket = 800

// breakLink breaks one link in one of the ways that a relay can get round.
func (n *nemesis) breakLink(d time.Duration) {
	if pair := n.shuffled(); len(pair) > 1 && (!n.spares(pair[0]) || !n.spares(pair[1])) {
		harm := pick(n.rand, (*Site).Cut, (*Site).Refuse, func(s *Site, to ...*Site) { s.Shrink(smallPacket, to...) })
		if harm(pair[0], pair[1]); n.chance(0.5) {
			harm(pair[1], pair[0])
		}
		n.mendLater(d, pair[:1], pair[1:2])
	}
}

// tatter breaks many links, so that routes grow long and sites disagree on who has a majority.
func (n *nemesis) tatter() {
	d := n.while()
	for range 1 + n.rand.IntN(len(n.Sites)*len(n.Sites)/2+1) {
		n.breakLink(d)
	}
}

// shrink has large frames vanish on every path to one site, or from it.
func (n *nemesis) shrink() {
	s, inbound := n.victim(), n.chance(0.5)
	if to := pick(n.rand, n.Sites...); s.Up() && to.Up() && !s.paused && n.chance(0.5) {
		// With only one link stuck, the site may take the other end for the faulty one.
		large := Message{Kind: check.CBCAST, Processes: []*Process{to.Attach("p")}, Padding: smallPacket}
		s.Attach("p").Cast(large)
	}
	for _, other := range n.Sites {
		if inbound {
			other.Shrink(smallPacket, s)
		} else {
			s.Shrink(smallPacket, other)
		}
	}
	n.mendLater(n.hold(FailAfter+n.while()), []*Site{s}, n.Sites)
}

func (n *nemesis) slow() {
	s, others := n.anySite(), n.shuffled()[:1+n.rand.IntN(len(n.Sites))]
	s.Slow(n.upTo(pick(n.rand, 20*n.cfg.Latency, FailAfter/2)), others...)
	n.mendLater(n.while(), []*Site{s}, others)
}

func (n *nemesis) reset() {
	for range 1 + n.rand.IntN(4) {
		n.later(n.upTo(10*n.cfg.Latency), func() { n.anySite().Reset(n.shuffled()[:1+n.rand.IntN(len(n.Sites))]...) })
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

func (n *nemesis) firewall() { n.refuseAll(n.while()) }

// refuseAll resets a site's connections, and refuses new ones both ways, for a while.
func (n *nemesis) refuseAll(d time.Duration) {
	s := n.victim()
	s.Refuse(n.hosts...)
	for _, other := range n.hosts {
		other.Refuse(s)
	}
	n.mendLater(d, []*Site{s}, n.hosts)
}

func (n *nemesis) downpour() {
	n.loss = pick(n.rand, 0.2, 0.5, 0.8)
	n.tracef("%v of all frames are lost", n.loss)
	n.later(n.while(), func() { n.loss = 0 })
}
