package replica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/backup"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// Backup writes the state as one checksummed stream, for [Restore]. It has all that was answered before the call, at
// any replica, and nothing that a crash could undo. Operations that still wait for their guards are left out.
//
// Any replica can take one while the group serves, and nothing waits for w. Without [Type.Clone] the state is first
// encoded into memory, and this replica's own operations wait for that.
//
// When ctx ends, Backup stops before its next write. It interrupts the one under way if w has SetWriteDeadline. What it
// has written by an error cannot be restored.
func (r *Replica[S]) Backup(ctx context.Context, w io.Writer) error {
	h := backup.Header{Origin: quorum.NewOrigin(rand.Uint64()), Group: r.group}
	e, err := r.freeze(ctx, func(p *preamble) {
		h.Taken, h.Index, h.Seats, h.Term = time.Now().UTC(), p.Ledger.Index, quorum.Seats{}, 0
		if p.Seats != nil {
			h.Seats, h.Term = *p.Seats, p.Place.Stamp.Term
		}
		r.logMu.Lock()
		h.Copy, h.LastOp = r.log.Copy, r.log.LastOp
		r.logMu.Unlock()
		p.beginAnew(h.Origin)
	})
	if err == nil {
		defer e.Close()
		defer interruptWrites(ctx, w)()
		if err = backup.Write(contextWriter{ctx, w}, &h, e); err != nil && ctx.Err() != nil {
			err = ctx.Err()
		}
	}
	if err != nil {
		return fmt.Errorf("replica: cannot back up group %q: %w", r.group, err)
	}
	return nil
}

// beginAnew makes the snapshot the first operation of a new history. Its index stays, since that must go on rising, and
// so do its members, whose failure OnChange has yet to hear of.
func (p *preamble) beginAnew(origin quorum.Origin) {
	p.Durable, p.Waiting, p.Seats, p.Place = true, nil, nil, nil
	p.Ledger.Ops, p.Ledger.Forced, p.Ledger.Terms = 1, 0, origin.Lineage()
}

// interruptWrites makes a connection's or a pipe's writes fail from when ctx ends until stop.
func interruptWrites(ctx context.Context, w io.Writer) (stop func()) {
	conn, ok := w.(interface{ SetWriteDeadline(time.Time) error })
	if !ok {
		return func() {}
	}
	interrupted := make(chan struct{})
	cancel := context.AfterFunc(ctx, func() {
		_ = conn.SetWriteDeadline(time.Unix(1, 0)) // a plain file has no deadlines, and needs none
		close(interrupted)
	})
	return func() {
		if !cancel() {
			<-interrupted
			_ = conn.SetWriteDeadline(time.Time{})
		}
	}
}

// Restore makes an empty or absent directory a new copy, with the state that [Replica.Backup] wrote. Open it with
// [Durable], under the group's old name. It begins a new history, which is founded as an empty group is, by directories
// that are empty or restored from the same backup. A copy of the old history cannot join that, nor a restored directory
// the old group: each gets [ErrDiverged].
//
// A backup that is not whole gives [ErrDamaged], and one with a newer format [ErrIncompatible]. A directory that is in
// use gives [ErrLocked], and one that is not empty an error that matches [io/fs.ErrExist]. Nothing is changed then.
// After a crash the directory is as it was, complete, or one that Open reports as damaged.
func Restore(dir string, backup io.Reader) error {
	err := errors.New("it needs a name")
	if dir != "" {
		err = restoreInto(func(fill func(journal.Dir) error) error { return journal.FillVacant(dir, fill) }, backup)
	}
	if err != nil {
		return fmt.Errorf("replica: cannot restore into directory %q: %w", dir, err)
	}
	return nil
}

func restoreInto(hold func(fill func(journal.Dir) error) error, from io.Reader) error {
	b, err := backup.NewReader(from)
	if err != nil {
		return err
	}
	return hold(func(dir journal.Dir) error {
		return journal.Restore(dir, b.Group, b, b.Origin.Note(b.LastOp).Encode(), rand.Uint64)
	})
}

// restoredApart is the error for a copy that cannot take the group's history, if a restore is the reason. An observer
// just sets an old history aside. It needs logMu.
func (r *Replica[S]) restoredApart(group *quorum.Offer) error {
	own, theirs := r.log.Latest(), &quorum.Summary{Root: group.Root}
	if len(group.Lineage) > 0 {
		theirs.Root = group.Lineage[0].ID
	}
	switch {
	case own.JustRestored():
		return fmt.Errorf("%w: directory %s was restored from backup %v, and the running group has another history. To "+
			"start from the backup, stop the group's other replicas, and move their directories aside. To join the group, "+
			"empty this one", ErrDiverged, r.dir, own.Origin())
	case r.observer:
	case own.Origin() != theirs.Origin() && theirs.Origin() != 0:
		return fmt.Errorf("%w: the running group was restored from backup %v, and directory %s is of another history. "+
			"Look at it with `isisd inspect`. To join the group, move it aside", ErrDiverged, theirs.Origin(), r.dir)
	}
	return nil
}
