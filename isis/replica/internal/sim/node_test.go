package sim

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

const groupName = "g"

// node is a machine with one replica on it.
type node struct {
	*world
	site     string
	config   quorum.Config
	disk     *memdisk.Disk // nil for an observer in memory
	pace     pace
	cutUntil int
	downTill int
	slowTill int
	held     bool // it is not to be started
	answered map[bool]int
	harm
	role

	*replica // nil while it is down
}

// pace is the chance in each tick that a part of a node makes a step.
type pace struct{ link, handler, disk, applier, caster float64 }

// replica is what a crash loses.
type replica struct {
	store    *journal.Store
	written  quorum.Index // the journal's last entry
	found    quorum.Disk
	log      *quorum.Log
	state    *state
	logged   logged
	lost     []string
	diverged bool
	*session
}

type snapshot struct {
	Summary quorum.Summary
	State   int
}

// stopped unwinds a node whose disk has failed it.
type stopped struct{}

// io stops the node after an error that was injected. Any other is a fault.
func (n *node) io(err error) {
	if errors.Is(err, memdisk.ErrPowerCut) || errors.Is(err, memdisk.ErrSync) {
		n.logf("%s stops: %v", n.site, strings.ReplaceAll(err.Error(), "\n", "; "))
		panic(stopped{})
	}
	n.must(err)
}

// try runs some of the node's code.
func (n *node) try(step func()) {
	defer func() {
		if r := recover(); r == (stopped{}) {
			n.crash()
		} else if r != nil {
			panic(r)
		}
	}()
	step()
}

func (n *node) crash() {
	if n.replica != nil && n.session != nil {
		n.proc.ended = true
	}
	if n.disk != nil {
		n.disk.Crash()
	}
	n.replica, n.downTill = nil, n.tick+n.rng.IntN(1+n.downtime)
}

func (n *node) open() {
	n.replica = new(replica)
	if n.disk == nil {
		n.restore(nil, quorum.Note{}, 0)
		return
	}
	dir, err := n.disk.Lock("")
	n.must(err)
	store, found, err := journal.OpenStore(dir, groupName, n.rng.Uint64)
	n.io(err)
	note, err := quorum.ParseNote(found.Note)
	n.must(err)
	n.store, n.written = store, quorum.Index(found.Last)
	n.found = quorum.Disk{Damaged: found.Damage != nil, Torn: found.Torn}
	n.logf("%s opens %s: %d of %d committed, torn=%v, damage: %v",
		n.site, store.ID(), found.Committed, found.Last, found.Torn, found.Damage)
	if n.config.Copy != store.ID() { // it stopped during a renewal
		n.gone[n.config.Copy], n.used = true, false
	}
	n.opened(found)
	if n.found.Damaged {
		n.restore(nil, note, 0)
		return
	}
	n.restore(n.storedSnapshot(), note, 0)
	for i, stored := range n.storedEntries(0, n.written) {
		n.loadEntry(stored, journal.Index(i) < found.Committed)
	}
	n.applyAll()
}

func (n *node) restore(stored []byte, note quorum.Note, base quorum.Index) {
	s := n.decode(stored)
	if n.store != nil {
		n.config.Copy = n.store.ID()
	}
	n.state = n.history.states[s.State]
	n.log = quorum.NewLog(n.config, note, base, s.Summary, n.state.point)
	n.logged, n.backups = logged{base, []*state{n.state}}, note.Backups
}

func (n *node) loadEntry(stored []byte, committed bool) {
	e := n.parse(stored)
	n.log.Load(e, committed)
	n.track(n.log.Last(), e)
}

func (n *node) decode(stored []byte) (s snapshot) {
	if len(stored) > 0 {
		n.must(record.Decode(stored, &s))
	}
	return s
}

func (n *node) parse(stored []byte) quorum.Entry {
	e, err := quorum.ParseEntry(stored)
	n.must(err)
	return e
}

func (n *node) storedSnapshot() []byte {
	r, _ := n.store.Snapshot()
	b, err := io.ReadAll(r)
	n.io(err)
	return b
}

func (n *node) storedEntries(after, upTo quorum.Index) (entries [][]byte) {
	n.io(n.store.Entries(journal.Index(after), journal.Index(upTo), func(entry []byte) error {
		entries = append(entries, bytes.Clone(entry))
		return nil
	}))
	return entries
}

// journalWrites follows every input to the rules.
func (n *node) journalWrites() {
	writes := n.log.Writes()
	if n.store == nil || n.found.Damaged {
		return
	}
	for _, w := range writes {
		if w.Tentative {
			n.store.Tentative()
		}
		if w.Note != nil {
			n.store.SetNote(w.Note)
		}
		if w.Index == 0 {
			continue
		}
		n.track(w.Index, w.Entry)
		n.store.Append(journal.Index(w.Index), w.Entry.AppendHead(nil), w.Entry.Body)
		n.written = w.Index
		n.noteSeats(w.Entry)
	}
	n.store.Commit(journal.Index(n.log.Committed()))
}

func (n *node) flushed() bool { return n.store == nil || !n.store.Due() }

func (n *node) synced() quorum.Index {
	if n.store == nil {
		return n.log.Last()
	}
	return quorum.Index(n.store.Synced())
}

func (n *node) applyAll() { n.apply(int(n.log.Committed())) }

func (n *node) apply(most int) {
	taken, _ := n.log.Taken()
	most = min(most, int(n.log.Committed()-taken))
	if most == 0 {
		return
	}
	first, entries := n.log.Take(make([]quorum.Entry, 0, most), n.log.Committed())
	var points []quorum.Point
	for i, e := range entries {
		var serial quorum.Serial
		n.state, serial = n.history.next(n.state, e)
		points = append(points, n.state.point)
		n.checkPledge()
		n.checkApplied()
		if n.session != nil {
			n.onApplied(serial, first+quorum.Index(i))
		}
	}
	n.logf("%s applies up to entry %d: state %d", n.site, first+quorum.Index(len(entries))-1, n.state.id)
	if n.log.Applied(points); n.session != nil && n.member != nil {
		n.member.Applied()
		n.journalWrites()
	}
}

func (n *node) compact() {
	index, summary := n.log.Taken()
	if n.store == nil || n.found.Damaged {
		return
	}
	summary.Doubt = nil // which package replica does not store
	n.logf("%s compacts at %d", n.site, index)
	n.io(n.store.Compact(journal.Index(index), func(w io.Writer) error {
		_, err := w.Write(record.Append(nil, &snapshot{summary, n.state.id}))
		return err
	}, n.now))
	n.log.Compacted(index)
	n.backups = n.log.Note().Backups
}

// renew starts again, empty and under a new ID.
func (n *node) renew(note quorum.Note) {
	n.leave("it starts again under a new ID")
	n.gone[n.config.Copy] = true
	n.io(n.store.Renew(note.Encode()))
	n.found, n.written, n.used = quorum.Disk{}, 0, false
	n.restore(nil, note, 0)
	n.opened(journal.Found{})
}
