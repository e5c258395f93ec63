package replica

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

const (
	// applyChunk is how many entries are applied before readers get a turn, and callers their answers.
	applyChunk = 256
	// maxBacklog bounds the entries that wait to be applied, as they do while the state is encoded.
	maxBacklog = 128 << 20
)

// applier is what applying needs, under the replica's mu.
type applier struct {
	appliedAt atomic.Uint64 // a quorum.Index; those who must not wait for a running operation read it without mu
	progress  atomic.Uint64 // counts entries; needs no lock
	fault     error         // the entry after appliedAt could not be applied, so none can
	entries   [applyChunk]quorum.Entry
	points    []quorum.Point
	answers   []answer
}

// apply feeds the machine a chunk of committed entries, and reports whether there may be more. m is nil between
// memberships.
func (r *Replica[S]) apply(m *member[S]) (more bool, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fault != nil {
		return false, r.fault
	}
	limit := quorum.Index(math.MaxUint64)
	r.logMu.Lock()
	for _, held := range r.holds {
		limit = min(limit, held)
	}
	first, entries := r.log.Take(r.entries[:0], limit)
	r.logMu.Unlock()
	if len(entries) == 0 {
		return false, nil
	}
	defer clear(entries)

	ops, points, answers := r.machine.Ops, r.points[:0], r.answers[:0]
	for i, e := range entries {
		if r.fault = r.machine.applyEntry(e); r.fault != nil {
			break
		}
		r.progress.Add(1)
		points = append(points, r.machine.point())
		for _, o := range r.machine.outcomes {
			if m != nil && o.from == m.proc.ID() {
				answers = append(answers, answer{o, first + quorum.Index(i)})
			}
		}
	}
	r.program.trace.Rest()
	r.points, r.answers = points, answers
	defer clear(answers)
	r.appliedAt.Store(uint64(first) + uint64(len(points)) - 1)
	r.changed.Fire() // before the answers, or a caller's next wait for a change could be woken by this one

	r.logMu.Lock()
	defer r.logMu.Unlock()
	r.takeNews()
	if r.log.Applied(points); m != nil && m.rules != nil && m.ctx.Err() == nil {
		if r.durable && r.machine.Ops > ops {
			r.log.LastOp = time.Now().Unix()
		}
		m.rules.Applied()
		m.publish(answers)
	}
	return len(entries) == applyChunk, r.fault
}

// applyAll is for a replica that is not a member.
func (r *Replica[S]) applyAll() error {
	for {
		if more, err := r.apply(nil); !more || err != nil {
			return err
		}
	}
}

// keepApplying runs beside the handler, which therefore goes on journaling while the state is held.
func (m *member[S]) keepApplying() {
	for m.ctx.Err() == nil {
		more, err := m.r.apply(m)
		if err != nil {
			m.stop(err)
		} else if !more {
			select {
			case <-m.committed:
			case <-m.ctx.Done():
			}
		}
	}
}

// hold keeps the state as it will be at an index that has not been passed, until release. It needs logMu.
func (m *member[S]) hold(index quorum.Index) (release func()) {
	r, held := m.r, true
	r.holds = append(r.holds, index)
	return func() {
		r.logMu.Lock()
		defer r.logMu.Unlock()
		if held {
			i := slices.Index(r.holds, index)
			r.holds, held = slices.Delete(r.holds, i, i+1), false
			pulse.Nudge(m.committed)
		}
	}
}

// isHeld tells whether applying has come to a hold. It needs logMu.
func (r *Replica[S]) isHeld() bool {
	taken, _ := r.log.Taken()
	return slices.Contains(r.holds, taken) && !r.log.Applying()
}

// checkProgress runs at each tick. If an operation hangs beside the handler, it has the handler wait for that one, so
// that the process is evicted after StallAfter as if it had hung there.
func (m *member[S]) checkProgress() {
	r := m.r
	r.logMu.Lock()
	progress := r.progress.Load()
	stuck := m.behind && progress == m.progress && !r.isHeld() && !m.stuck && m.rules.Serving() && m.route != quorum.Held
	m.stuck, m.progress, m.behind = m.stuck || stuck, progress, !r.log.Idle() && !r.isHeld()
	route := m.route
	r.logMu.Unlock()
	if stuck { // the handler may have nothing else to run for
		m.castAll([]quorum.Cast{{Route: route, Body: quorum.Request{Kind: quorum.KindBarrier}.Append(nil)}})
	}
}

func (r *Replica[S]) awaitApplied(ctx context.Context, index quorum.Index) error {
	for {
		changed := r.changed.Next()
		if quorum.Index(r.appliedAt.Load()) >= index {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// capture returns the state that is held at an index. It has released the hold if the Type can clone.
func (m *member[S]) capture(ctx context.Context, index quorum.Index, release func()) (s snapshot[S], err error) {
	r := m.r
	if err := r.awaitApplied(ctx, index); err != nil {
		return s, err
	}
	_, s = r.idleSnapshot(m.durable)
	if clone := r.program.soundClone(s.state); clone != nil {
		s.state, s.cloned = clone, true
		release()
	}
	return s, nil
}
