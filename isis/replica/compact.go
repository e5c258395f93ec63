package replica

import (
	"errors"
	"io"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

const (
	// A log this small is not worth compacting.
	smallLog = 1 << 20
	// With seats, a log below briskLog is compacted at most once in each restTime. Fast writers to a small state would
	// otherwise spend most of their time on snapshots.
	briskLog = 64 << 20
	restTime = 5 * time.Second
	// A snapshot is renewed after agedAfter, and a second for each MiB, although the entries are few: they may have
	// shrunk the state.
	agedAfter = 15 * time.Second
)

// snapshotDue tells whether the log outweighs the snapshot. It needs logMu.
func (m *member[S]) snapshotDue(now time.Time) bool {
	r := m.r
	if r.journal == nil || m.compacting || r.inline {
		return false
	}
	snapshot, entries := r.journal.Sizes()
	limit, age := max(snapshot, smallLog), now.Sub(r.snapshotAt)
	aged := entries > 0 && snapshot > smallLog && age > agedAfter+time.Duration(snapshot>>20)*time.Second
	if now.Before(m.retryAt) || r.unreadable {
		return !now.Before(m.retryAt)
	}
	if taken, _ := r.log.Taken(); taken == m.compactedAt || entries < limit/2 && !aged {
		return false
	}
	rank, wait := m.rules.Turn(now)
	if r.log.Latest().Seated() && entries < briskLog && float64(age) < float64(restTime)*(1+rank) {
		return false
	}
	if wait {
		return entries > 2*limit
	}
	return aged || float64(entries) > float64(limit)*(1-rank/2)
}

// startCompacting needs logMu.
func (m *member[S]) startCompacting() {
	r := m.r
	index, _ := r.log.Taken()
	release := m.hold(index)
	m.compacting = true
	m.rules.SetBusy(true)
	m.helpers.Go(func() {
		defer release()
		s, err := m.capture(m.ctx, index, release)
		if err == nil {
			err = r.journal.Compact(m.ctx, journal.Index(index), func(w io.Writer) error {
				defer release()
				return s.write(contextWriter{m.ctx, w})
			})
		}
		r.logMu.Lock()
		defer r.logMu.Unlock()
		switch m.compacting = false; {
		case err == nil:
			r.log.Compacted(index)
			m.compactedAt, r.snapshotAt, r.unreadable = index, time.Now(), false
		case errors.Is(err, ErrDamaged): // in the entries that follow, which the next snapshot will cover
			r.unreadable, m.retryAt = true, time.Now().Add(tick)
		case m.ctx.Err() == nil:
			m.stop(r.diskError(err))
		}
		m.rules.SetBusy(false)
		pulse.Nudge(m.due)
	})
}
