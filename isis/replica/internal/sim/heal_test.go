package sim

import (
	"fmt"
	"slices"
	"strings"
)

// patience is how many ticks a healed group has for each demand.
const patience = 1500

func (w *world) heal() {
	w.logf("everything heals")
	w.detection, w.downtime, w.levelAt = 0.5, 0, 0
	for _, n := range w.nodes {
		n.pace, n.cutUntil, n.downTill = pace{0.9, 0.9, 0.9, 0.9, 0.9}, 0, 0
		if n.replica == nil && !n.held {
			n.open()
		}
	}
}

// demandOfMajority stops all but some majority of the intact seats. That must serve with no operator.
func (w *world) demandOfMajority() {
	chosen := slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool {
		return n.replica == nil || n.found.Damaged || n.found.Torn || n.config.Observer
	})
	enough := func(nodes []*node) bool {
		return majorityOfAll(w.possibleSeats(), func(id string) bool {
			return slices.ContainsFunc(nodes, func(n *node) bool { return n.config.Copy == id })
		})
	}
	if w.usedLost || w.possibleSeats() == nil || !enough(chosen) {
		return
	}
	for _, i := range w.rng.Perm(len(w.nodes)) {
		n := w.nodes[i]
		if fewer := slices.DeleteFunc(slices.Clone(chosen), func(o *node) bool { return o == n }); enough(fewer) {
			w.logf("%s is stopped", n.site)
			chosen, n.held = fewer, true
			n.crash()
		} else if w.chance(0.3) {
			n.crash()
		}
	}
	w.hit(markMajorityDemanded)
	// A change of seats may have been on its way, and need one that was stopped. And a copy that crashed just now may
	// not have recorded that its bad last write was settled.
	torn := func(n *node) bool { return n.replica != nil && n.found.Torn }
	w.demandAnswers("a majority of the seats", chosen, func() bool {
		return !enough(chosen) || slices.ContainsFunc(chosen, torn)
	})
}

// demandOfAll lets the operator step in, but only once the group has had time to do without.
func (w *world) demandOfAll() {
	start := w.tick
	operate := func() bool {
		if (w.tick-start)%100 == 99 {
			for _, n := range w.nodes {
				n.operate()
			}
		}
		return false
	}
	if w.history.root == nil {
		founders := slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return n.held })
		w.demandAnswers("the founders", founders, operate)
	}
	for _, n := range w.nodes {
		if n.held = false; w.adopts && n.config.Copies == 0 {
			n.askForSeats()
		}
	}
	w.demandAnswers("every replica", w.nodes, operate)
	w.demand("the copies to agree, and fill the seats", func() bool { return operate() || w.settled() })
}

func (w *world) demandAnswers(of string, nodes []*node, excused func() bool) {
	for _, n := range nodes {
		clear(n.answered)
	}
	w.demand(of+" to answer", func() bool {
		done := true
		for _, n := range nodes {
			if n.answered[true] > 0 && n.answered[false] > 0 {
				continue
			}
			if done = false; n.isServing() && len(n.calls) == 0 {
				if w.usedLost && w.history.root != nil && !slices.ContainsFunc(w.nodes, w.mayHaveFirstHistory) {
					w.history.root, w.backup = nil, nil // the operator has given up its last copy
				}
				n.request(n.answered[true] == 0)
			}
		}
		return done || excused()
	})
}

func (w *world) mayHaveFirstHistory(n *node) bool {
	return !n.isServing() || n.state.root == w.history.root
}

func (w *world) settled() bool {
	copies := 0
	for _, n := range w.nodes {
		if !n.isServing() || len(n.calls) > 0 || n.state != w.nodes[0].state || n.log.Committed() < n.log.Last() {
			return false
		}
		if !n.config.Observer {
			copies++
		}
	}
	n := w.nodes[0]
	w.require(n.state.root == w.history.root || w.usedLost, "the history that was used has given way")
	w.require(n.state.follows(n.state.era.firm), "the final state lacks state %d", n.state.era.firm.id)
	seated := 0
	for _, s := range n.member.Standings() {
		if s.Seat && s.Present {
			seated++
		}
	}
	return w.copies == 0 || n.state.seated && seated == min(copies, n.state.seats.Count)
}

func (w *world) demand(what string, done func() bool) {
	for deadline := w.tick + patience; !done(); w.step() {
		if w.tick > deadline {
			w.failf("no progress: waiting for %s\n%s", what, w.describe())
		}
	}
}

func (w *world) describe() string {
	var b strings.Builder
	for _, n := range w.nodes {
		fmt.Fprintf(&b, "%s %s: ", n.site, n.config.Copy)
		switch {
		case n.replica == nil || n.session == nil:
			b.WriteString("not attached\n")
		case n.member == nil:
			fmt.Fprintf(&b, "%+v, waiting %+v, log %+v\n", n.found, n.waiting, *n.log.Latest())
		default:
			fmt.Fprintf(&b, "serving=%v, %d calls, state %d, stable %d of %d, waiting %+v, log %+v\n", n.serving,
				len(n.calls), n.state.id, n.member.Stable(), n.log.Last(), n.member.Waiting(), *n.log.Latest())
		}
	}
	return b.String()
}
