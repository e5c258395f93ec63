package sim

import (
	"math/bits"
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// DemandProgress leaves every fault as it is. If a majority of some view is sound, processes there must deliver each
// other's casts in time, whatever the other sites do. It reports whether they did: false may also mean that no majority
// was sound, or that one ceased to be.
func (c *Cluster) DemandProgress() bool {
	sites := c.soundMajority()
	if sites == nil {
		return false
	}
	c.tracef("progress is demanded of %d sites", len(sites))
	probes := c.probe(sites)
	waits := func(p *Process) bool { return len(p.Seen) < len(probes) }
	sound := func() bool {
		return !slices.ContainsFunc(probes, func(p *Process) bool { return !p.Alive() }) && c.sound(sites)
	}
	// A GBCAST waits for every site that is not removed, so a starved one makes each hop take up to a FailAfter.
	var allowance time.Duration
	for deadline := c.deadline(); c.err == nil && sound(); {
		if slices.ContainsFunc(c.Sites, func(s *Site) bool { return s.starved && s.Up() }) {
			allowance = 40 * FailAfter
		}
		if c.Run(10 * c.cfg.Latency); !slices.ContainsFunc(probes, waits) {
			return true
		}
		if c.now > deadline.Add(allowance) {
			c.failf("Progress: a majority with good links delivers nothing while the faults last%s", c.explainSites())
		}
	}
	return false
}

// probe has a new process at each of the sites cast to all of those, with every primitive among them.
func (c *Cluster) probe(sites []*Site) (probes []*Process) {
	for _, s := range sites {
		probes = append(probes, s.Attach("probe"))
	}
	for i, p := range probes {
		p.Cast(Message{Kind: []check.Kind{check.ABCAST, check.GBCAST, check.CBCAST}[i%3], Processes: probes})
	}
	return probes
}

// soundMajority returns one of the smallest sets of sites that is sound, or nil.
func (c *Cluster) soundMajority() (found []*Site) {
	for set := uint(1); set < 1<<len(c.Sites); set++ {
		if found != nil && bits.OnesCount(set) >= len(found) {
			continue
		}
		sites := slices.DeleteFunc(slices.Clone(c.Sites), func(s *Site) bool { return set>>s.index&1 == 0 })
		if c.sound(sites) {
			found = sites
		}
	}
	return found
}

// sound reports whether the sites are a majority of their cluster's latest view, and nothing ails them or their links.
func (c *Cluster) sound(sites []*Site) bool {
	i := slices.IndexFunc(sites, func(s *Site) bool { return s.Up() && s.lineage != nil })
	if i < 0 || sites[i].lineage.forked || c.loss > lightLoss {
		return false
	}
	first := sites[i]
	d := c.decided[first.lineage.founding]
	if !c.canLearnLatest(first.lineage.founding) {
		return false
	}
	seated := func(s *Site) bool { return s.ready && d.latest.Has(s.id) || s.isNeededHeir(d) }
	return 2*len(sites) > len(d.latest.Sites) && !slices.ContainsFunc(sites, func(s *Site) bool {
		return !s.Up() || !seated(s) || s.founding != first.lineage.founding || s.ailing() ||
			slices.ContainsFunc(sites, func(to *Site) bool { return to != s && s.paths[to.index].damage != damage{} })
	})
}

// isNeededHeir reports whether the site can vote in a seat that the latest view keeps, and one of that view is dead.
func (s *Site) isNeededHeir(d *decisions) bool {
	inherits := func(id ids.SiteID) bool { return id != s.id && s.c.byID[id].dir == s.dir }
	dead := func(id ids.SiteID) bool { return s.c.byID[id].over }
	return s.levels.Speaks > ids.FirstLevel && slices.ContainsFunc(d.absent[d.latest.ID], inherits) &&
		slices.ContainsFunc(d.latest.Sites, dead)
}

func (s *Site) ailing() bool {
	return s.paused || s.starved || s.log.Leaving || s.dir != nil && s.dir.hung
}

// runSiege spares a majority, and keeps up faults at the other sites while progress is demanded again and again.
func runSiege(w *workload, n *nemesis) {
	c := w.Cluster
	c.cfg.MaxHistory = 0 // with a short history, a thin line would be a reason to remove a site that is spared
	c.Form()
	w.populate()
	n.spared = n.shuffled()[:len(c.Sites)/2+1]
	faults := mix(c, []weighted[func()]{
		{func() { n.crash(n.anySite()) }, 1}, {func() { n.fade(n.anySite()) }, 1}, {func() { n.isolate(n.anySite()) }, 1},
		{func() { n.anySite().Pause(n.while()) }, 1}, {func() { n.breakLink(n.while()) }, 1},
		{n.shrink, 1}, {n.slow, 1}, {n.reset, 1}, {n.starve, 1}, {n.hangDisk, 1}, {n.straggle, 1},
	})
	var assault func()
	assault = func() {
		pick(c.rand, faults...)()
		n.later(FailAfter/20+n.while(), assault)
	}
	c.observe = n.strike
	if n.later(c.upTo(w.burst()), assault); c.chance(0.2) {
		n.crashLoop()
	}
	for range 2 {
		c.Run(pick(c.rand, 30*c.cfg.Latency, n.upTo(FailAfter/4)))
		w.burst()
		c.DemandProgress()
	}
	n.stopped = true
	c.Heal()
}
