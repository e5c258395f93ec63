package sim

import (
	"bytes"
	"errors"
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// The operator stops the group and restores a backup, but overlooks some old copies, which start again. From then on
// the restored history is the one that clients use, and of which all is demanded. The old ones are retired.

const maxNodes = 8

// restoration is the latest.
type restoration struct {
	backup  *state // nil until there is one
	retired int    // the histories that were founded below this state's number are
	// pledges are the backup or the history that a copy held then. It must hold no other under that ID.
	pledges map[string]*state
}

// role is a node's part in the latest restoration.
type role struct {
	founds, fromBackup bool
	late               bool // it is held back until the group is in use, since it would be a founder too many
	restoreAt          int  // by when the operator, who forgot to, restores this one
}

// restoreBackup takes a new backup at this node, or uses the last again.
func (n *node) restoreBackup() {
	if !n.isServing() || n.history.root == nil || n.state.root != n.history.root {
		return
	}
	w := n.world
	if w.backup == nil || w.chance(0.5) {
		w.backup = w.history.backUp(n.state)
	} else {
		w.hit(markRestoredTwice)
	}
	w.logf("the operator restores state %d", w.backup.id)
	w.blackout()
	w.restores--
	w.retired, w.history.root, w.usedLost, w.pledges = len(w.history.states), nil, false, map[string]*state{}
	copies := slices.DeleteFunc(slices.Clone(w.nodes), func(o *node) bool { return o.config.Observer })
	w.rng.Shuffle(len(copies), func(i, j int) { copies[i], copies[j] = copies[j], copies[i] })
	for _, o := range w.nodes {
		if o.role = (role{}); w.adopts {
			o.config.Copies = 0
		}
	}
	config := copies[0].config
	config.Copy = ""
	forgot := w.chance(0.4)
	for i := range max(config.Founders, config.Copies) {
		var o *node
		if len(w.nodes) < maxNodes && w.chance(0.4) {
			o = w.addNode(config, true)
		} else {
			o, copies = copies[0], copies[1:]
		}
		if o.role = (role{founds: true, fromBackup: !forgot && (i == 0 || w.chance(0.5))}); forgot && i == 0 {
			o.restoreAt = w.tick + 1 + w.rng.IntN(600)
		}
		o.startOver()
	}
	overlooks := !forgot || w.chance(0.3) // an old copy would keep the empty ones from founding
	for _, o := range copies {
		if s := w.onDisk[o.config.Copy]; overlooks && o.used && !o.unsound() && s != nil && s.writes > 0 {
			w.pledges[o.config.Copy], o.used = s.root, false
		} else {
			o.startOver()
		}
	}
}

// backUp makes the first state of a new tree.
func (h *history) backUp(of *state) *state {
	origin := quorum.NewOrigin(h.rng.Uint64())
	s := &state{id: len(h.states), point: quorum.Point{Life: uint64(origin), Count: of.point.Count}, ops: 1}
	s.lives, s.backup, h.states = origin.Lineage(), s, append(h.states, s)
	return s
}

// startOver gives the node the directory that the operator meant it to have.
func (n *node) startOver() {
	n.wipe()
	n.late = n.history.root == nil && !n.founds
	if n.held = n.late; !n.fromBackup || n.history.root != nil {
		return
	}
	life := n.backup.point.Life
	stored := record.Append(nil, &snapshot{quorum.Summary{Ops: 1, Used: true, Life: life, Root: life}, n.backup.id})
	dir, err := n.disk.Lock("")
	n.must(err)
	err = journal.Restore(dir, groupName, bytes.NewReader(stored), quorum.Origin(life).Note(0).Encode(), n.rng.Uint64)
	n.must(errors.Join(err, dir.Close()))
	n.pledges[string(bytes.TrimSpace(n.disk.Bytes("copy")))] = n.backup
}

func (w *world) isRetired(s *state) bool { return s.root != nil && s.root.id < w.retired }

// isOld tells whether an open copy holds a retired history, or did until it was damaged.
func (n *node) isOld() bool {
	if n.backup == nil || n.replica == nil || n.config.Observer {
		return false
	}
	note := n.log.Note()
	had := (note.Used || note.Past) && note.Root != 0 && note.Root != n.backup.point.Life
	return n.isRetired(n.logEnd()) || !n.log.Latest().Used && had
}

// isWanted tells whether clients may use a state's history.
func (h *history) isWanted(s *state) bool {
	return s.root == h.root || h.root == nil && (h.backup == nil || s.backup == h.backup && !h.isRetired(s))
}

// clearAway removes an old copy only where the rules leave that to the operator: it has resumed its history, it has
// taken one of the founders, or nothing tells it from those of the restored group.
func (n *node) clearAway() {
	if n.late && n.history.root != nil {
		n.late, n.held = false, false
	}
	if n.tick == n.restoreAt || n.restoreAt != 0 && n.isServing() && n.chance(0.1) {
		n.fromBackup, n.restoreAt = true, 0
		n.startOver()
	}
	if n.founds && n.damaged && n.history.root == nil && !n.faulty { // it stopped as it gave way, and cannot found
		n.startOver()
	}
	if !n.isOld() || n.faulty && !n.chance(0.02) {
		return
	}
	seated := n.log.Latest().Seated() && n.possibleSeats() != nil
	switch {
	case n.session != nil && n.member != nil:
		n.hit(markOldResumed)
		n.startOver()
	case n.founds, n.logEnd().backup == n.backup && !seated:
		n.startOver()
	}
}

func (n *node) checkPledge() {
	if p := n.pledges[n.config.Copy]; p != nil {
		n.require(p == n.state.root || p == n.state.backup, "%s gives up state %d for another history", n.site, p.id)
	}
}

// checkNeedOfLost demands that a backup can be founded without an operator, unless an attempt has been made already.
func (n *node) checkNeedOfLost() {
	tried := slices.ContainsFunc(n.nodes, func(o *node) bool {
		return o.replica == nil && !o.held || o.replica != nil && o.logEnd().backup == n.backup && o.logEnd() != n.backup
	})
	n.require(!n.log.Latest().JustRestored() || tried || n.faulty, "%s needs Lost to found a backup", n.site)
}

// apart tells whether a restore is why a copy cannot take a donor's state.
func (n *node) apart(donor *state) bool {
	switch {
	case n.isOld():
		n.hit(markOldRefused)
		n.leave("it is from before a restore")
		n.diverged = true
	case n.isRetired(donor):
		n.hit(markRestoredRefused)
		n.leave("the group is from before a restore")
	default:
		return false
	}
	return true
}

// createdFromBackup follows created.
func (n *node) createdFromBackup() {
	if n.state.backup == nil || n.isOld() {
		return
	}
	if n.log.Latest().JustRestored() {
		n.hit(markRestoredFounded)
	}
	if slices.ContainsFunc(n.nodes, func(o *node) bool { return o.isOld() && o.session != nil && o.lobby != nil }) {
		n.hit(markBesideOld)
	}
}
