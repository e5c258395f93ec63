package replica

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// storeSnapshot keeps to the first release's forms where that loses nothing, so that an upgrade can be rolled back.
// While the group must do so, times lose their zones as they did then, and new fields are left out until they change.
// Nothing else is ever given up for it.
func (m *member[S]) storeSnapshot(index quorum.Index, s snapshot[S], encoded func()) error {
	r := m.r
	try := func(d codec.Dialect) error { return r.storeSnapshot(m.ctx, index, s, d, encoded) }
	usual := r.usualDialect()
	if usual == codec.Full || usual == codec.Common && !s.lacked.Any() {
		if err := try(usual); !errors.Is(err, codec.ErrUnfit) {
			return err
		}
	}
	if !errors.Is(m.mayExtend(m.ctx, cmp.Or(m.audience.Load(), new(audience))), errors.ErrUnsupported) {
		return try(codec.Full)
	}
	err := try(codec.Release)
	if errors.Is(err, codec.ErrUnfit) {
		err = try(codec.Full)
	}
	r.logMu.Lock()
	defer r.logMu.Unlock()
	r.dialect = codec.Release // the next may fit again
	return err
}

// usualDialect is that of the last snapshot, unless the group's codec has risen.
func (r *Replica[S]) usualDialect() codec.Dialect {
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if r.log.Latest().Seated() || r.memory.Needs().Extended {
		return codec.Full
	}
	return r.dialect
}

// storeSnapshot calls encoded as soon as it no longer needs the state.
func (r *Replica[S]) storeSnapshot(
	ctx context.Context, index quorum.Index, s snapshot[S], d codec.Dialect, encoded func(),
) error {
	err := r.journal.Compact(ctx, journal.Index(index), func(w io.Writer) error {
		err := s.write(contextWriter{ctx, w}, d)
		if err == nil {
			encoded()
		}
		return err
	})
	if err == nil {
		r.logMu.Lock()
		defer r.logMu.Unlock()
		r.log.Compacted(index)
		r.snapshotAt, r.unreadable, r.filled, r.dialect = time.Now(), false, false, d
	}
	return err
}

// idleSnapshot is for while no entry is applied.
func (r *Replica[S]) idleSnapshot(durable bool) (quorum.Index, snapshot[S]) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	index, at := r.log.Taken()
	s := r.machine.snapshot(durable, at)
	s.added = r.memory.Needs().Added
	return index, s
}

// chooseFallback learns, while the process is attached, what the snapshot at Close may use if Common does not fit.
func (r *Replica[S]) chooseFallback(ctx context.Context, s *session) {
	if _, stalled := s.proc.Quorum(); !r.durable || stalled != nil || r.usualDialect() != codec.Common {
		return
	}
	err := s.mayExtend(ctx, s.audience.Load())
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if err == nil {
		r.fallback = new(codec.Full)
	} else if errors.Is(err, errors.ErrUnsupported) {
		r.fallback = new(codec.Release)
	}
}

// storeSnapshotNow is for a replica that is not a member, and so cannot ask whether it may leave the first release's
// forms. Unless it has been told, or must have the snapshot, it then does without.
func (r *Replica[S]) storeSnapshotNow(ctx context.Context, must bool) (err error) {
	index, s := r.idleSnapshot(true)
	dialects := []codec.Dialect{r.usualDialect()}
	r.logMu.Lock()
	if r.fallback != nil {
		dialects = append(dialects, *r.fallback)
	}
	if r.logMu.Unlock(); must {
		dialects = append(dialects, codec.Full)
	}
	for _, d := range dialects {
		if err = r.storeSnapshot(ctx, index, s, d, func() {}); !errors.Is(err, codec.ErrUnfit) {
			break
		}
	}
	return err
}

// storeLastSnapshot follows Close. It spares a small state from being replayed by whatever program comes next, and lets
// Inspect show it. The log has everything, so it may fail.
func (r *Replica[S]) storeLastSnapshot() {
	if r.abandoned || r.disk.Damaged {
		return
	}
	snapshot, entries := r.journal.Sizes()
	r.mu.RLock()
	r.logMu.Lock()
	index, at := r.log.Taken()
	owed, journaled := r.owesSnapshot, r.fault == nil && index <= r.toldCommit
	r.logMu.Unlock()
	if r.mu.RUnlock(); !journaled {
		return
	}
	if owed || at.Used && entries > 0 && max(snapshot, entries) <= smallLog && !r.program.coder.Marshals() {
		ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
		defer cancel()
		_ = r.storeSnapshotNow(ctx, owed)
	}
}
