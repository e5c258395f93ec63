package sim

import (
	"bytes"
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// harm is what the simulation knows of a disk, and its replica may not.
type harm struct {
	fuse    int  // counts writes and syncs down to a failure
	blank   bool // the directory has never held a write
	used    bool // it holds one now
	marked  bool // its mark is whole, and says how far the journal was synced
	doomed  bool // its last write is to be spoiled, at the worst moment
	harmed  bool // since it was last opened
	damaged bool
	lossy   bool          // its last write may have been synced, and is gone
	backups []quorum.Copy // in the note that is on disk
	older   []byte        // an earlier journal file
}

const (
	journalFile = "journal"
	markFile    = "mark"
)

func (n *node) newDisk() {
	n.disk, n.harm = memdisk.New(n.rng.Uint64(), 0), harm{blank: true}
	n.disk.BeforeWrite(func() error {
		if n.fuse--; n.fuse != 0 || !n.faulty {
			return nil
		}
		switch n.rng.IntN(4) {
		case 0:
			n.hit(markSyncFailed)
			return memdisk.ErrSync
		case 1:
			n.disk.Crash()
		default:
			n.hit(markCutWhileWriting)
			n.marked = false
			n.disk.PowerCut()
		}
		return memdisk.ErrPowerCut
	})
}

func (n *node) opened(found journal.Found) {
	n.require(found.Damage == nil || n.harmed || n.damaged || n.gone[n.config.Copy],
		"%s is damaged, and nothing harmed it: %v", n.site, found.Damage)
	if n.harmed, n.damaged = false, found.Damage != nil; found.Torn {
		n.hit(markTorn)
	}
}

func (n *node) unsound() bool { return n.harmed || n.damaged || n.lossy }

func (n *node) powerCut() {
	if n.crash(); n.disk != nil {
		n.marked = false
		n.disk.PowerCut()
	}
}

// mayHarm keeps the harm to a minority of any seats that can count. A disaster spares only one copy.
func (n *node) mayHarm(silently bool) bool {
	if n.disk == nil || n.history.root == nil || n.unsound() {
		return false
	}
	sound := func(id string) bool {
		return !n.gone[id] && slices.ContainsFunc(n.nodes, func(o *node) bool {
			return o != n && o.config.Copy == id && !o.unsound()
		})
	}
	seats := n.possibleSeats()
	if silently || len(seats) > 0 && !n.disasters {
		return len(seats) > 0 && (!silently || !n.usedLost) && majorityOfAll(seats, sound)
	}
	return slices.ContainsFunc(n.nodes, func(o *node) bool { return sound(o.config.Copy) && o.used && !o.config.Observer })
}

func (n *node) wipe() {
	n.logf("%s is wiped", n.site)
	n.crash()
	n.gone[n.config.Copy] = true
	n.newDisk()
}

// damage never makes a disk lie: the journal is cut or put back only once the mark is durable.
func (n *node) damage() {
	if !n.marked {
		return
	}
	n.crash()
	n.disk.Edit(markFile, slices.Clone)
	n.disk.PowerCut()
	n.harmed = true
	used := func(b []byte) int { return n.rng.IntN(1 + len(bytes.TrimRight(b, "\x00"))) }
	flip := func(b []byte) []byte {
		if i := used(b); i < len(b) {
			b[i] ^= 1 << n.rng.IntN(8)
		}
		return b
	}
	kind := n.rng.IntN(6)
	n.logf("%s is damaged in way %d", n.site, kind)
	if n.marked = kind < 4; !n.marked && !n.used {
		n.blank = true // with its note, it may have lost all that it knew
	}
	switch kind {
	case 0, 1:
		n.disk.Edit(journalFile, flip)
	case 2:
		n.disk.Edit(journalFile, func(b []byte) []byte { return b[:used(b)] })
	case 3:
		n.disk.Edit(journalFile, func([]byte) []byte { return n.older })
	case 4:
		n.disk.Edit(markFile, flip)
	case 5:
		n.disk.Edit(markFile, func([]byte) []byte { return nil })
	}
}

func (n *node) holdsAnAnswerInLastWrite() bool {
	applied, _ := n.log.Taken()
	return n.state.seated && n.state.lastWrite == n.state && applied == n.synced()
}

// spoilLastWrite looks like a torn write: the power fails before the mark says how far the journal was synced.
func (n *node) spoilLastWrite() {
	n.logf("%s has its last write spoiled", n.site)
	n.powerCut()
	n.harmed, n.lossy, n.doomed = true, true, false
	n.disk.Edit(markFile, func(b []byte) []byte { clear(b[:min(len(b), 32)]); return b })
	n.disk.Edit(journalFile, func(b []byte) []byte { b[len(bytes.TrimRight(b, "\x00"))-1] ^= 0x40; return b })
}

func (w *world) isDamaged(id string) bool {
	return slices.ContainsFunc(w.nodes, func(n *node) bool { return n.config.Copy == id && n.damaged })
}

func (w *world) blanks() (count int) {
	for _, n := range w.nodes {
		if n.blank && !n.config.Observer {
			count++
		}
	}
	return count
}

func (w *world) noteSeats(e quorum.Entry) {
	seats := e.Seats
	if e.View != nil {
		seats = e.View.Seats
	}
	if seats == nil {
		return
	}
	if w.seats = append(w.seats, seats); len(seats.Former) > 0 && len(seats.Former) != len(seats.Holders) {
		w.hit(markResized)
	} else if len(seats.Former) > 0 {
		w.hit(markReplaced)
	}
}

// possibleSeats lists the holders of the latest seats that are known to have committed, and of all that came later.
func (w *world) possibleSeats() (lists [][]quorum.Copy) {
	if w.history.root == nil || w.history.root.era.firm.seats == nil {
		return nil
	}
	firm := w.history.root.era.firm.seats
	for _, s := range w.seats {
		if s.History == firm.History && s.Version >= firm.Version {
			if lists = append(lists, s.Holders); len(s.Former) > 0 {
				lists = append(lists, s.Former)
			}
		}
	}
	return lists
}

func majorityOfAll(lists [][]quorum.Copy, counts func(id string) bool) bool {
	return !slices.ContainsFunc(lists, func(holders []quorum.Copy) bool {
		lacking := slices.DeleteFunc(slices.Clone(holders), func(c quorum.Copy) bool { return counts(c.ID) })
		return 2*len(lacking) >= len(holders)
	})
}
