package replica

import (
	"context"
	"time"

	"github.com/isis-go/toolkit/internal/audit"
)

// Under package isistest, a replica verifies its group before it closes, and when the test ends.

const (
	auditBytes = 16 << 20
	auditWait  = 2 * time.Second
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
		if r.machine.Index == 0 && kindOf[S]() == plainKind && time.Since(r.openedAt) == 0 {
			r.machine.tape = startTape(r.program, r.group, m.auditor)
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
		if _, cheap := m.probe(auditBytes, auditWait/2); cheap && ctx.Err() == nil {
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
