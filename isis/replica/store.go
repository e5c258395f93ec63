package replica

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// store is a replica's log and where it is kept. Only the replica's own goroutine, and a Restore that it waits for,
// replace the pointers.
type store struct {
	log     *quorum.Log
	journal *journal.Journal // nil unless durable
	disk    quorum.Disk
	memory  *schema.Memory
	damage  error // if disk.Damaged

	holds      []quorum.Index // no later entry is applied, because the state at each is being copied
	inline     bool           // the handler will journal the latest writes, once they have been applied
	toldCommit quorum.Index   // to the journal
	snapshotAt time.Time
	dialect    codec.Dialect  // of that snapshot
	fallback   *codec.Dialect // for the snapshot at Close
	// An entry has panicked or been skipped: a mended program must not replay it, and the copies may differ.
	owesSnapshot, owesCheck bool
	filled                  bool   // Init has filled a field, so a snapshot is due: a later program's Init may differ
	verified                uint64 // the index of the latest comparison
	diverged                bool   // then
	unreadable              bool   // the journal could not be read back, and a snapshot is to replace it
	fetched                 int64  // bytes
	reached                 uint64 // the machine's index, for those who cannot wait for an operation
}

func (r *Replica[S]) config(copyID string) quorum.Config {
	cfg := quorum.Config{Group: r.group, Copy: copyID, Observer: r.observer, Founders: r.founders}
	if r.copies != nil {
		cfg.Copies, cfg.Founders = *r.copies, 1
	}
	return cfg
}

func (r *Replica[S]) openJournal(ctx context.Context) (*journal.Journal, journal.Found, journal.Dir, error) {
	locked := make(chan journal.Dir, 1)
	j, found, err := journal.Open(ctx, func() (journal.Dir, error) {
		dir, err := r.lockDir(r.dir)
		locked <- dir
		return dir, err
	}, r.group, r.lost...)
	if err != nil {
		return nil, found, nil, err
	}
	return j, found, <-locked, nil
}

// load reads the directory, if there is one. A damaged one gives an empty state that has no say.
func (r *Replica[S]) load(ctx context.Context) error {
	if !r.durable {
		h, err := emptyHistory(r.program, r.config(""), quorum.Note{}, 0)
		if err == nil {
			r.adopt(h, new(schema.Memory))
		}
		return err
	}
	j, found, dir, err := r.openJournal(ctx)
	if err != nil {
		return err
	}
	if r.program.trace == nil && found.Damage == nil {
		r.startTrace(dir, found.Last)
	}
	h, memory, err := r.replay(ctx, j, &found)
	if r.program.trace.Rest(); err != nil {
		r.program.trace.Stop()
		return errors.Join(err, j.Close())
	}
	r.logMu.Lock()
	r.journal, r.damage, r.disk = j, found.Damage, quorum.Disk{Damaged: found.Damage != nil, Torn: found.Torn}
	r.logMu.Unlock()
	r.adopt(h, memory)
	return nil
}

var errForgot = fmt.Errorf("%w: the journal is older than the copy's record of it", ErrDamaged)

// replay adds to found any damage that only the entries show.
func (r *Replica[S]) replay(
	ctx context.Context, j *journal.Journal, found *journal.Found,
) (h *history[S], memory *schema.Memory, err error) {
	note, err := quorum.ParseNote(found.Note)
	if err != nil {
		return nil, nil, err
	}
	r.lost = note.Unspent(r.declared)
	if note.Twin && !slices.Contains(r.lost, j.ID()) {
		return nil, nil, twinError(j.ID())
	}
	cfg := r.config(j.ID())
	if found.Damage == nil {
		if memory, err = schema.ParseMemory(note.Versions); err != nil {
			return nil, nil, quorum.ErrUnknownFormat
		}
		if err := r.program.meets(memory.Needs()); err != nil {
			return nil, nil, err
		}
		if h, err = r.readJournal(ctx, j, cfg, note, found); err == nil && found.Rewritten && h.log.Forgot() {
			err = errForgot
		}
		if !errors.Is(err, ErrDamaged) {
			return h, memory, err
		}
		found.Damage = err
	}
	h, err = emptyHistory(r.program, cfg, note, 0)
	return h, new(schema.Memory), err
}

func (r *Replica[S]) readJournal(
	ctx context.Context, j *journal.Journal, cfg quorum.Config, note quorum.Note, found *journal.Found,
) (*history[S], error) {
	pin := j.Pin()
	defer pin.Close()
	h, err := r.readSnapshot(ctx, pin, cfg, note)
	if err != nil {
		return nil, err
	}
	err = pin.Entries(ctx, 0, found.Last, func(stored []byte) error {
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

func (r *Replica[S]) readSnapshot(
	ctx context.Context, pin *journal.Pin, cfg quorum.Config, note quorum.Note,
) (h *history[S], err error) {
	stored, size := pin.Snapshot()
	if size == 0 {
		return emptyHistory(r.program, cfg, note, 0)
	}
	source := &watchedReader{from: contextReader{ctx, stored}}
	from := bufio.NewReader(source)
	front, err := readPreamble[S](from)
	if err == nil {
		h, err = readHistory(r.program, front, from, cfg, note, 0)
	}
	return h, source.blame(err)
}

// adopt replaces the state and the log.
func (r *Replica[S]) adopt(h *history[S], memory *schema.Memory) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	r.machine, r.log, r.fault = h.machine, h.log, nil
	r.toldCommit, r.snapshotAt = 0, time.Now()
	r.memory, r.dialect, r.owesSnapshot, r.filled = memory, codec.Common, false, h.machine.lacked.Any()
	r.appliedAt.Store(uint64(h.log.Committed()))
	r.setNeeds(memory.Needs().Union(schema.Needs{Added: h.machine.lacked.Routes()}))
	r.takeNews()
	r.changed.Fire()
}

// reload drops what is only in memory. Given a note, it also sets the files aside, and starts again with that.
func (r *Replica[S]) reload(note *quorum.Note) error {
	if !r.durable {
		return r.load(r.life)
	}
	r.program.trace.Stop()
	if err := r.journal.Close(); err != nil {
		return err
	}
	if note != nil {
		j, _, _, err := r.openJournal(r.life)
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
