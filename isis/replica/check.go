package replica

import (
	"context"
	"fmt"
	"time"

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

// probe digests the state here alone, which shows whether that is cheap before it holds up every replica at once. If it
// is, it also checks the Type's Clone.
func (m *member[S]) probe(limit int64, patience time.Duration) (took time.Duration, cheap bool) {
	start := time.Now()
	err := m.whileHeld(func(at quorum.Index, release func()) error {
		_, _, err := m.digest(at, release, limit)
		return err
	})
	if took = time.Since(start); err != nil || took > patience {
		return took, false
	}
	if m.r.program.Clone != nil && kindOf[S]() == plainKind {
		_ = m.whileHeld(func(at quorum.Index, _ func()) error { return m.checkClone(at, limit) })
	}
	return took, true
}

func (m *member[S]) whileHeld(use func(at quorum.Index, release func()) error) error {
	r := m.r
	r.logMu.Lock()
	if err := context.Cause(m.ctx); err != nil {
		r.logMu.Unlock()
		return err
	}
	at, _ := r.log.Taken()
	release := m.hold(at)
	r.logMu.Unlock()
	defer release()
	return use(at, release)
}

// checkClone reports a Clone that loses something, however deep. So would every snapshot, and all copies would agree.
func (m *member[S]) checkClone(at quorum.Index, limit int64) error {
	r := m.r
	if err := r.awaitApplied(m.ctx, at); err != nil {
		return err
	}
	_, s := r.idleSnapshot(m.durable)
	clone, _ := r.program.clone(s.state)
	if clone == nil {
		return nil
	}
	want, err := r.program.coder.Digest(s.state, limit)
	got, errClone := r.program.coder.Digest(clone, limit)
	if fields := differingFields(want, got); err == nil && errClone == nil && fields != nil {
		fault := fmt.Errorf("%w: the Clone of group %q does not copy %s whole",
			ErrDiverged, m.group, describeFields(fields))
		if r.faults.report(fault); m.auditor != nil {
			m.auditor.Report(fault)
		}
	}
	return nil
}

// keepChecking has the group verify itself. The oldest replica makes the routine checks. Any that has seen a panic asks
// too, since the others may not have.
func (m *member[S]) keepChecking() {
	r := m.r
	r.logMu.Lock()
	m.doubt = r.memory.InDoubt()
	r.owesCheck = r.owesCheck || m.doubt > 0
	r.logMu.Unlock()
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
	took, cheap := m.probe(cheapBytes, cheapTime)
	if cheap {
		_, _ = m.ask(m.ctx, question{Task: taskVerify, Limit: 2 * cheapBytes, Automatic: true})
	}
	return took
}
