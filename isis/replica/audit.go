package replica

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/audit"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// Under package isistest, a replica verifies its group before it closes, and when the test ends.

const (
	auditBytes = 16 << 20
	auditWait  = 2 * time.Second
	maxTape    = 5000 // entries
	// tapeDelay moves every digit of the clock up to the seconds.
	tapeDelay = 1111111111 * time.Nanosecond
)

// enlist is called at the start of each session.
func (m *member[S]) enlist() {
	r := m.r
	if m.auditor == nil {
		return
	}
	r.enlisted.Do(func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		m.auditor.At(audit.Running, r.audit)
		m.auditor.At(audit.Stopped, r.awaitDigests)
		if r.machine.Index == 0 && kindOf[S]() == plainKind {
			t := new(tape)
			r.machine.tape = t
			m.auditor.At(audit.Stopped, func() { r.replayTape(t, m.auditor) })
		}
	})
}

func (r *Replica[S]) audit() {
	s, _, status := r.current()
	m := r.memberOf(s)
	if status != nil || m == nil || m.auditor == nil {
		return
	}
	ctx, cancel := context.WithTimeout(m.ctx, auditWait)
	defer cancel()
	r.logMu.Lock()
	current, _ := m.roster.Replicas()
	if ctx.Err() != nil || len(current) == 1 || !r.log.Latest().Used {
		r.logMu.Unlock()
		return
	}
	m.helpers.Go(func() {
		defer cancel()
		if took, err := m.probe(auditBytes); err == nil && took < auditWait/2 && ctx.Err() == nil {
			_, _ = m.ask(ctx, question{Task: taskVerify, Limit: 2 * auditBytes, Automatic: true})
		}
	})
	r.logMu.Unlock()
	<-ctx.Done()
}

// awaitDigests keeps a slow MarshalBinary, which the test never asked for, from outlasting it.
func (r *Replica[S]) awaitDigests() {
	for start := time.Now(); r.digesting.Load() > 0 && time.Since(start) < 5*time.Minute; {
		time.Sleep(10 * time.Millisecond)
	}
}

// tape is the start of a group's log, as its founder applied it. Under testing/synctest all replicas may apply an entry
// at the same instant, and so agree although it reads the clock. To apply the tape again later shows that.
//
// It is kept only while the clock stands still during each entry. Otherwise the clock is real, or an operation waits for
// something, and might for ever the second time.
type tape struct {
	mu      sync.Mutex
	entries []quorum.Entry
	bytes   int
	over    bool // no more are added
	spoilt  bool
	index   uint64 // of the latest digest that the entries reach
	parts   []codec.Part
}

func (t *tape) add(e quorum.Entry, began time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.bytes, t.spoilt = t.bytes+len(e.Body), t.spoilt || time.Since(began) != 0
	if t.over = t.over || t.spoilt || t.bytes > auditBytes || len(t.entries) == maxTape; !t.over {
		e.Body = slices.Clone(e.Body)
		t.entries = append(t.entries, e)
	}
}

func (t *tape) seal(index uint64, parts []codec.Part) {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.over {
		t.index, t.parts = index, parts
	}
}

func (r *Replica[S]) replayTape(t *tape, auditor *audit.Auditor) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.spoilt || t.parts == nil || r.Info().Panics > 0 {
		return
	}
	clean := true
	p := &program[S]{Type: r.program.Type, coder: r.program.coder, skip: r.program.skip}
	p.report = func(error) { clean = false }
	digest := func(m *machine[S]) []codec.Part {
		parts, err := p.coder.Digest(m.state, auditBytes)
		clean = clean && err == nil
		return parts
	}
	before, err := newMachine(p)
	time.Sleep(tapeDelay)
	m, errAgain := newMachine(p)
	if err != nil || errAgain != nil || !slices.Equal(digest(before), digest(m)) {
		return // Init runs at one replica only, so it may use the clock
	}
	for _, e := range t.entries {
		clean = clean && (m.Index == t.index || m.applyEntry(e) == nil)
	}
	var differing []string
	for _, part := range digest(m) {
		differs := func(was codec.Part) bool { return was.Path == part.Path && was.Sum != part.Sum && !was.Unstable }
		if !part.Unstable && slices.ContainsFunc(t.parts, differs) {
			differing = append(differing, part.Path)
		}
	}
	if clean && differing != nil {
		auditor.Report(fmt.Errorf("%w: the operations of group %q, applied again a second later, give another result in "+
			"%s. Does one use the clock, randomness or map order?", ErrDiverged, r.group, describeFields(differing)))
	}
}
