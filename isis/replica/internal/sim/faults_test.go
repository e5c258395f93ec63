package sim

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

const faultyTicks = 1200

// faults each strike one node, or some nodes that they pick.
var faults = []func(*node){
	func(n *node) { n.logf("%s crashes", n.site); n.crash() },
	func(n *node) { n.logf("%s loses power", n.site); n.powerCut() },
	func(n *node) { n.fuse = 1 + n.rng.IntN(oneOf(n.world, 4, 30)) },
	func(n *node) {
		for _, o := range n.some() {
			o.fuse = 1 + n.rng.IntN(4)
		}
	},
	func(n *node) { n.try(n.close) },
	func(n *node) { n.service.cut([]*node{n}) },
	func(n *node) { n.service.cut(n.some()) },
	func(n *node) { n.blackout() },
	func(n *node) { n.splitUnderLoad() },
	func(n *node) { n.splitUnderLoad() },
	func(n *node) { n.service.newCluster() },
	func(n *node) { n.pace = n.drawPace() },
	func(n *node) {
		*oneOf(n.world, &n.pace.disk, &n.pace.disk, &n.pace.handler, &n.pace.link, &n.pace.applier, &n.pace.caster) = 0.03
		n.slowTill = n.tick + n.rng.IntN(200)
	},
	func(n *node) { n.now = n.now.Add(time.Minute) },
	func(n *node) {
		if n.mayHarm(false) {
			if n.damage(); n.chance(0.4) {
				n.blackout()
			}
		}
	},
	func(n *node) { n.doomed = true },
	func(n *node) {
		if n.mayHarm(false) {
			if n.wipe(); n.chance(0.5) {
				n.site += "x" // on another machine
			}
		}
	},
	func(n *node) {
		if n.isServing() {
			n.resize = 1 + n.rng.IntN(min(5, len(n.nodes)))
			n.logf("%s resizes to %d", n.site, n.resize)
		}
	},
	func(n *node) {
		if n.isServing() {
			n.leave("its process was evicted")
		}
	},
}

func (w *world) some() []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(*node) bool { return w.chance(0.5) })
}

// splitUnderLoad makes both sides' logs grow, and ends them before either is put right.
func (w *world) splitUnderLoad() {
	w.service.cut(w.some())
	for _, n := range w.nodes {
		for range w.rng.IntN(8) {
			n.request(true)
		}
	}
	if n := oneOf(w, w.nodes...); n.isServing() && w.chance(0.5) {
		n.leave("it is closed") // so a view may come before the one that tells of the failures
	}
	w.blackoutAt = w.tick + 5 + w.rng.IntN(25)
}

func (w *world) blackout() {
	w.logf("all lose power")
	for _, n := range w.nodes {
		n.powerCut()
	}
	if w.chance(0.5) {
		w.service.newCluster()
	}
}

func (n *node) close() {
	if n.replica == nil {
		return
	}
	if n.session != nil {
		n.leave("it is closed")
	}
	if n.store != nil {
		n.io(n.store.Close(n.now))
	}
	n.crash()
}

func (w *world) misbehave() {
	w.faulty = true
	total := 0
	for _, weight := range w.weights {
		total += weight
	}
	for started := false; w.tick < faultyTicks; w.step() {
		// Spares come later. With more empty copies than founders, two histories could both be used.
		if !started && w.history.root != nil {
			started = true
			for _, n := range w.nodes {
				n.held = false
			}
		}
		for _, n := range w.nodes {
			n.useAndOperate()
		}
		if w.restores > 0 && w.chance(0.01) {
			oneOf(w, w.nodes...).restoreBackup()
		}
		if w.tick == w.blackoutAt {
			w.blackout()
		}
		if !w.chance(w.faultRate) {
			continue
		}
		i := 0
		for drawn := w.rng.IntN(total); drawn >= w.weights[i]; i++ {
			drawn -= w.weights[i]
		}
		faults[i](oneOf(w, w.nodes...))
	}
	w.faulty = false
}

func (n *node) useAndOperate() {
	if n.chance(n.load) {
		// A write that cannot commit would hold back the reads of a minority, which are the ones that could be stale.
		n.request(n.chance(0.6) && (n.tick >= n.cutUntil || n.cutUntil%2 == 0))
	}
	if n.doomed && n.isServing() && n.holdsAnAnswerInLastWrite() && n.mayHarm(true) {
		if n.spoilLastWrite(); n.chance(0.8) {
			n.blackout()
		}
	}
	if n.tick == n.slowTill {
		n.pace = n.drawPace()
	}
	if n.disk != nil && n.chance(0.005) {
		n.older = n.disk.Bytes(journalFile)
	}
	if n.adopts && n.config.Copies == 0 && n.history.root != nil && n.chance(0.01) {
		n.askForSeats()
	}
	if n.disasters && n.chance(0.02) {
		n.operate()
	}
}

func (n *node) askForSeats() {
	n.config.Copies = n.copies
	n.try(n.close)
}

// operate does what the errors advise. In a disaster it also gives up on copies that are merely down.
func (n *node) operate() {
	switch {
	case n.replica == nil:
	case n.diverged && !n.faulty && slices.ContainsFunc(n.nodes, (*node).isServing):
		n.wipe()
	case n.diverged:
		n.crash()
	case n.session == nil || !n.log.Latest().Used || n.config.Observer || n.isOld():
	case n.member != nil:
		n.declareLost(n.member.Waiting())
	case n.lobby != nil:
		n.declareLost(n.waiting)
	}
}

func (n *node) declareLost(waiting *quorum.Waiting) {
	if waiting == nil || len(waiting.For) == 0 {
		return
	}
	var lost []string
	for _, c := range waiting.For {
		down := slices.ContainsFunc(n.nodes, func(o *node) bool { return o.config.Copy == c.ID && o.replica == nil })
		if !n.gone[c.ID] && !n.isDamaged(c.ID) && (!down || !n.faulty) {
			return
		}
		lost = append(lost, c.ID)
	}
	n.checkNeedOfLost()
	n.lost, n.usedLost = append(n.lost, lost...), true
	n.leave("the operator declares copies lost")
}
