package sim

import (
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// These checks fail at the cause of a lost answer, without waiting for the further crashes that would show it.

// logged follows a copy's log, with the state that each entry would bring.
type logged struct {
	base   quorum.Index
	states []*state
}

func (n *node) track(index quorum.Index, e quorum.Entry) {
	kept := int(index - n.logged.base)
	if kept < len(n.logged.states) {
		n.hit(markRetracted)
		s := n.logged.states[kept]
		n.require(n.usedLost || !s.era.firm.follows(s), "%s retracts state %d, which has committed", n.site, s.id)
	}
	s, _ := n.history.next(n.logged.states[kept-1], e)
	n.logged.states = append(n.logged.states[:kept], s)
}

func (n *node) logEnd() *state { return n.logged.states[len(n.logged.states)-1] }

func (n *node) trackSynced() {
	if n.store != nil {
		n.onDisk[n.config.Copy] = n.logged.states[n.synced()-n.logged.base]
	}
}

// checkApplied demands that a majority of the seats have synced an entry, and of the former ones if it changes them.
func (n *node) checkApplied() {
	s := n.state
	if !s.seated || slices.ContainsFunc(n.history.forced, s.precedes) {
		return
	}
	if !s.era.firm.follows(s) {
		lists := [][]quorum.Copy{s.seats.Holders}
		if s.parent.seated {
			lists = append(lists, s.parent.seats.Holders)
		}
		n.require(majorityOfAll(lists, func(id string) bool { return n.onDisk[id] != nil && n.onDisk[id].follows(s) }),
			"%s applies state %d, which no majority has synced", n.site, s.id)
	}
	n.history.fix(s, n, "applies")
}

func (n *node) checkTerm() {
	if s := n.log.Latest(); s.Seated() && !n.lead.Forced {
		n.require(n.lead.Term > n.terms[s.Seats.History], "%s begins term %d, which is not new", n.site, n.lead.Term)
		n.terms[s.Seats.History] = n.lead.Term
	}
}

// checkBackups demands that a recovery which goes on without a damaged copy would still find an answered write.
func (w *world) checkBackups(write *state) {
	holds := func(id string) bool { return w.onDisk[id] != nil && w.onDisk[id].follows(write) }
	holders := slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool {
		return n.config.Observer || !holds(n.config.Copy)
	})
	if len(holders) == 1 && !write.seated {
		for _, c := range holders[0].backups {
			w.require(holds(c.ID), "%s alone has state %d, and its backup never synced that", holders[0].site, write.id)
		}
	}
}
