package replica

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// store is a replica's log and where it is kept. Only the replica's own goroutine, and a Restore that it waits for,
// replace the pointers.
type store struct {
	log     *quorum.Log
	journal *journal.Journal // nil unless durable
	disk    quorum.Disk
	damage  error // if disk.Damaged

	holds      []quorum.Index // no later entry is applied, because the state at each is being copied
	inline     bool           // the handler will journal the latest writes, once they have been applied
	toldCommit quorum.Index   // to the journal
	snapshotAt time.Time
	unreadable bool   // the journal could not be read back, and a snapshot is to replace it
	fetched    int64  // bytes
	reached    uint64 // the machine's index, for those who cannot wait for an operation
}

func (r *Replica[S]) config(copyID string) quorum.Config {
	cfg := quorum.Config{Group: r.group, Copy: copyID, Observer: r.observer, Founders: r.founders}
	if r.copies != nil {
		cfg.Copies, cfg.Founders = *r.copies, 1
	}
	return cfg
}

func (r *Replica[S]) openJournal(ctx context.Context) (*journal.Journal, journal.Found, error) {
	return journal.Open(ctx, func() (journal.Dir, error) { return r.lockDir(r.dir) }, r.group, r.lost...)
}

// load reads the directory, if there is one. A damaged one gives an empty state that has no say.
func (r *Replica[S]) load(ctx context.Context) error {
	if !r.durable {
		r.adopt(emptyHistory(r.typ, r.config(""), quorum.Note{}, 0))
		return nil
	}
	j, found, err := r.openJournal(ctx)
	if err != nil {
		return err
	}
	h, err := r.replay(ctx, j, &found)
	if err != nil {
		return errors.Join(err, j.Close())
	}
	r.logMu.Lock()
	r.journal, r.damage, r.disk = j, found.Damage, quorum.Disk{Damaged: found.Damage != nil, Torn: found.Torn}
	r.logMu.Unlock()
	r.adopt(h)
	return nil
}

// replay adds to found any damage that only the entries show.
func (r *Replica[S]) replay(ctx context.Context, j *journal.Journal, found *journal.Found) (h *history[S], err error) {
	note, err := quorum.ParseNote(found.Note)
	if err != nil {
		return nil, err
	}
	r.lost = note.Unspent(r.declared)
	if note.Twin && !slices.Contains(r.lost, j.ID()) {
		return nil, twinError(j.ID())
	}
	cfg := r.config(j.ID())
	if found.Damage == nil {
		if h, err = r.readJournal(ctx, j, cfg, note, found); err == nil && found.Rewritten && h.log.Forgot() {
			err = fmt.Errorf("%w: the journal is older than the copy's record of it", ErrDamaged)
		}
		if !errors.Is(err, ErrDamaged) {
			return h, err
		}
		found.Damage = err
	}
	return emptyHistory(r.typ, cfg, note, 0), nil
}

func (r *Replica[S]) readJournal(
	ctx context.Context, j *journal.Journal, cfg quorum.Config, note quorum.Note, found *journal.Found,
) (*history[S], error) {
	pin := j.Pin()
	defer pin.Close()
	h := emptyHistory(r.typ, cfg, note, 0)
	if stored, size := pin.Snapshot(); size > 0 {
		source := &watchedReader{from: contextReader{ctx, stored}}
		from := bufio.NewReader(source)
		front, err := readPreamble[S](from)
		if err == nil {
			h, err = readHistory(r.typ, front, from, cfg, note, 0)
		}
		if err != nil {
			return nil, source.blame(err)
		}
	}
	err := pin.Entries(ctx, 0, found.Last, func(stored []byte) error {
		return h.add(stored, journal.Index(h.log.Last()) < found.Committed)
	})
	if h.log.LastOp = note.LastOp; h.log.Latest().Ops > note.Ops && !found.Written.IsZero() {
		h.log.LastOp = found.Written.Unix()
	}
	if note.Twin {
		h.log.SetTwin(false)
	}
	h.log.KeepSpent(r.declared)
	return h, err
}

// adopt replaces the state and the log.
func (r *Replica[S]) adopt(h *history[S]) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	r.machine, r.log, r.fault = h.machine, h.log, nil
	r.appliedAt, r.toldCommit, r.snapshotAt = h.log.Committed(), 0, time.Now()
	r.reached = h.machine.Index
	r.changed.Fire()
}

// reload drops what is only in memory. Given a note, it also sets the files aside, and starts again with that.
func (r *Replica[S]) reload(note *quorum.Note) error {
	if !r.durable {
		return r.load(r.life)
	}
	if err := r.journal.Close(); err != nil {
		return err
	}
	if note != nil {
		j, _, err := r.openJournal(r.life)
		if err != nil {
			return err
		}
		if err := errors.Join(j.Renew(note.Encode()), j.Close()); err != nil {
			return err
		}
	}
	return r.load(r.life)
}

// flush hands the log's news to the journal. It needs logMu. A replica that has stopped at an entry does not store it.
func (r *Replica[S]) flush() {
	if r.journal == nil || r.disk.Damaged || r.inline || r.life.Err() != nil {
		return
	}
	var room [binary.MaxVarintLen64]byte
	writes := r.log.Writes()
	for i := range writes {
		w := &writes[i]
		if w.Tentative {
			r.journal.Tentative()
		}
		switch index := journal.Index(w.Index); {
		case index == 0:
			r.journal.SetNote(w.Note)
		case w.Note != nil:
			r.journal.AppendNoted(index, w.Entry.AppendHead(room[:0]), w.Entry.Body, w.Note)
		default:
			r.journal.Append(index, w.Entry.AppendHead(room[:0]), w.Entry.Body)
		}
	}
	clear(writes)
	if committed := r.log.Committed(); committed > r.toldCommit {
		r.toldCommit = committed
		r.journal.Commit(journal.Index(committed))
	}
}

// persist makes a change to the log outside a membership, and waits until all is on disk.
func (r *Replica[S]) persist(ctx context.Context, change func(*quorum.Log)) error {
	r.logMu.Lock()
	if change(r.log); r.disk.Damaged || r.journal == nil {
		r.logMu.Unlock()
		return nil
	}
	r.flush()
	r.logMu.Unlock()
	if err := context.Cause(r.life); err != nil {
		return err
	}
	return r.journal.WaitForAll(ctx)
}

// history is a state with its log, while it is being read from a disk or a donor.
type history[S any] struct {
	machine *machine[S]
	log     *quorum.Log
}

func emptyHistory[S any](t *Type[S], cfg quorum.Config, note quorum.Note, base quorum.Index) *history[S] {
	return &history[S]{newMachine(t), quorum.NewLog(cfg, note, base, quorum.Summary{}, quorum.Point{})}
}

// add takes the next stored entry, and keeps none of its memory.
func (h *history[S]) add(stored []byte, committed bool) error {
	e, err := quorum.ParseEntry(stored)
	if err != nil {
		return err
	}
	h.log.Load(e, committed)
	var one [1]quorum.Entry
	for h.log.Backlog() > 0 {
		_, taken := h.log.Take(one[:0], math.MaxUint64)
		if err := h.machine.applyEntry(taken[0]); err != nil {
			return err
		}
		h.log.Applied([]quorum.Point{h.machine.point()})
	}
	return nil
}
