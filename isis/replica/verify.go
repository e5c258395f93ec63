package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

const (
	// A state that has changed is compared every checkEvery, if it takes at most cheapBytes and cheapTime.
	checkEvery = time.Minute
	cheapBytes = 2 << 20
	cheapTime  = 50 * time.Millisecond
	// After a check the group rests for so many times as long as it took: a routine one, and one that follows a panic.
	routineRest = 5000
	upsetRest   = 100
)

// Verify compares the state of every running replica at one point in the order. If they differ, the error matches
// [ErrDiverged], and names the copies and the fields. They all go on serving.
//
// Each replica encodes its whole state, and operations wait meanwhile unless the Type has Clone. If the rest agree, but a
// replica runs the first release or a field's MarshalBinary gives other bytes each time, the error matches
// [errors.ErrUnsupported].
//
// The group also does this by itself: after a panic, and each minute while the state is small. See [OnFault].
func (r *Replica[S]) Verify(ctx context.Context) error {
	p, err := r.ask(ctx, question{Task: taskVerify})
	if err == nil {
		v := compare(r.group, p.replies)
		if v.diverged != nil {
			return v.diverged
		}
		if err = p.incomplete(r.group); err == nil && v.unstable != nil {
			err = fmt.Errorf("%w: the encoding of %s is not the same each time; give it a MarshalBinary that sorts its maps",
				errors.ErrUnsupported, describeFields(v.unstable))
		}
	}
	if err != nil {
		return fmt.Errorf("replica: cannot verify group %q: %w", r.group, err)
	}
	return nil
}

// digest sums up the state that is held at an index.
func (m *member[S]) digest(at quorum.Index, release func(), limit int64) (index uint64, parts []codec.Part, err error) {
	m.r.digesting.Add(1)
	defer m.r.digesting.Add(-1)
	s, err := m.capture(m.ctx, at, release)
	if err == nil {
		parts, err = s.program.coder.Digest(s.state, limit)
	}
	if err == nil {
		s.seal(parts)
	}
	return s.Ledger.Index, parts, err
}

// noteVerdict needs logMu.
func (m *member[S]) noteVerdict(p *poll) {
	r, v := m.r, compare(m.group, p.replies)
	if v.compared == 0 {
		return
	}
	if r.verified = v.index; v.diverged != nil && (!r.diverged || !p.Automatic) {
		r.faults.report(v.diverged)
	}
	if r.diverged = v.diverged != nil; r.diverged && p.Automatic && m.auditor != nil {
		m.auditor.Report(v.diverged)
	}
}

// probe digests the state here alone, which shows whether that is cheap before it holds up every replica at once.
func (m *member[S]) probe(limit int64) (took time.Duration, err error) {
	r, start := m.r, time.Now()
	r.logMu.Lock()
	if err := context.Cause(m.ctx); err != nil {
		r.logMu.Unlock()
		return 0, err
	}
	at, _ := r.log.Taken()
	release := m.hold(at)
	r.logMu.Unlock()
	defer release()
	_, _, err = m.digest(at, release, limit)
	return time.Since(start), err
}

// keepChecking has the group verify itself. The oldest replica makes the routine checks. Any that has seen a panic asks
// too, since the others may not have.
func (m *member[S]) keepChecking() {
	r := m.r
	routine := time.NewTimer(checkEvery)
	defer routine.Stop()
	for {
		select {
		case <-routine.C:
			routine.Reset(max(checkEvery, routineRest*m.checkIfCheap()))
		case <-m.upset:
		case <-m.ctx.Done():
			return
		}
		r.logMu.Lock()
		owed, rank := r.owesCheck, m.roster.Rank()
		r.logMu.Unlock()
		if !owed {
			continue
		}
		// In turn, so that the first question serves for all.
		if m.rest(time.Duration(rank) * time.Second); m.owesCheck() {
			start := time.Now()
			_, _ = m.ask(m.ctx, question{Task: taskVerify, Automatic: true}) // every member notes the verdict
			m.rest(max(time.Second, min(upsetRest*time.Since(start), time.Hour)))
		}
	}
}

func (m *member[S]) owesCheck() bool {
	m.r.logMu.Lock()
	defer m.r.logMu.Unlock()
	return m.r.owesCheck
}

func (m *member[S]) rest(d time.Duration) {
	select {
	case <-time.After(d):
	case <-m.ctx.Done():
	}
}

// checkIfCheap returns how long this replica's operations were held up.
func (m *member[S]) checkIfCheap() time.Duration {
	r := m.r
	r.logMu.Lock()
	current, _ := m.roster.Replicas()
	due := m.roster.Rank() == 0 && len(current) > 1 && r.reached > r.verified && m.rules.Serving()
	if r.journal != nil {
		snapshot, entries := r.journal.Sizes()
		due = due && snapshot <= cheapBytes && (entries <= cheapBytes || !r.program.coder.Marshals())
	}
	if r.logMu.Unlock(); !due {
		return 0
	}
	took, err := m.probe(cheapBytes)
	if err == nil && took <= cheapTime {
		_, _ = m.ask(m.ctx, question{Task: taskVerify, Limit: 2 * cheapBytes, Automatic: true})
	}
	return took
}
