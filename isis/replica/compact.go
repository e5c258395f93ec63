package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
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
	// A state that cannot be encoded is tried again after encodeRetry. An operation may have mended it.
	encodeRetry = 30 * time.Second
)

// Compact has every running copy put a snapshot in the place of its log, and has the group forget which operations and
// fields it has used. A program that lacks those which are not used again can then open the directories and join.
//
// It is for the end of an upgrade: copies keep their logs short by themselves. Operations wait while the state is
// encoded, unless the Type has Clone. A copy that is down keeps its log, so call this when [Info] shows them all.
func (r *Replica[S]) Compact(ctx context.Context) error {
	p, err := r.ask(ctx, question{Task: taskCompact})
	if err == nil {
		err = p.incomplete(r.group)
	}
	if err != nil {
		return fmt.Errorf("replica: cannot compact group %q: %w", r.group, err)
	}
	return nil
}

// compactAt is one replica's part in Compact. The state is held at the index.
func (m *member[S]) compactAt(index quorum.Index, release func()) error {
	r := m.r
	if err := r.awaitApplied(m.ctx, index); err != nil {
		return err
	}
	r.mu.Lock()
	r.logMu.Lock()
	r.resetNeeds(schema.Needs{})
	r.logMu.Unlock()
	r.mu.Unlock()
	if release(); !r.durable {
		return nil
	}
	for {
		r.logMu.Lock()
		c, own := m.compaction, m.compaction == nil && m.ctx.Err() == nil && !r.inline
		if own {
			c = m.startCompacting()
		}
		r.logMu.Unlock()
		if c == nil {
			m.rest(drainCheck)
		} else if <-c.done; own && c.err != nil {
			return c.err
		} else if own {
			return r.persist(m.ctx, func(*quorum.Log) {})
		}
		if err := context.Cause(m.ctx); err != nil {
			return err
		}
	}
}

// snapshotDue tells whether the log outweighs the snapshot. It needs logMu.
func (m *member[S]) snapshotDue(now time.Time) bool {
	r := m.r
	if r.journal == nil || m.compaction != nil || r.inline {
		return false
	}
	snapshot, entries := r.journal.Sizes()
	limit, age := max(snapshot, smallLog), now.Sub(r.snapshotAt)
	aged := entries > 0 && snapshot > smallLog && age > agedAfter+time.Duration(snapshot>>20)*time.Second
	if now.Before(m.retryAt) || r.unreadable {
		return !now.Before(m.retryAt)
	}
	rank, wait := m.rules.Turn(now)
	if r.owesSnapshot || r.filled {
		return float64(age) > float64(time.Second+time.Duration(snapshot>>20)*100*time.Millisecond)*(1+rank)
	}
	if taken, _ := r.log.Taken(); taken == m.compactedAt || entries < limit/2 && !aged {
		return false
	}
	if r.log.Latest().Seated() && entries < briskLog && float64(age) < float64(restTime)*(1+rank) {
		return false
	}
	if wait {
		return entries > 2*limit
	}
	return aged || float64(entries) > float64(limit)*(1-rank/2)
}

// compaction is a snapshot under way.
type compaction struct {
	done chan struct{}
	err  error
}

// startCompacting needs logMu.
func (m *member[S]) startCompacting() *compaction {
	r, c := m.r, &compaction{done: make(chan struct{})}
	index, _ := r.log.Taken()
	release, owed := m.hold(index), r.owesSnapshot
	m.compaction, r.owesSnapshot = c, false
	m.rules.SetBusy(true)
	m.helpers.Go(func() {
		defer close(c.done)
		defer release()
		s, err := m.capture(m.ctx, index, release)
		if err == nil {
			err = m.storeSnapshot(index, s, release)
		}
		r.logMu.Lock()
		defer r.logMu.Unlock()
		m.compaction, c.err, r.owesSnapshot = nil, err, r.owesSnapshot || owed && err != nil
		switch {
		case err == nil:
			m.compactedAt = index
		case errors.Is(err, ErrDamaged): // in the entries that follow, which the next snapshot will cover
			r.unreadable, m.retryAt = true, time.Now().Add(tick)
		case m.ctx.Err() != nil:
		case errors.Is(err, errEncoding): // the log has everything
			r.faults.report(fmt.Errorf("%w; group %q keeps its log, and tries again", err, m.group))
			m.retryAt = time.Now().Add(encodeRetry)
		default:
			m.stop(r.diskError(err))
		}
		m.rules.SetBusy(false)
		pulse.Nudge(m.due)
	})
	return c
}
