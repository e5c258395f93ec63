package replica

import (
	"context"
	"fmt"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// awaitAdmitted returns once the member may serve.
func (m *member[S]) awaitAdmitted() error {
	r := m.r
	for introduced := false; m.ctx.Err() == nil; {
		news := m.news.Next()
		majority, status := m.proc.Quorum()
		r.logMu.Lock()
		serving, waiting := m.rules.Serving(), m.rules.Waiting()
		ready, awaited, last := m.roster.Ready(&r.log.Latest().Seats), m.roster.Awaited(), r.log.Last()
		if serving && !introduced {
			word := m.roster.Introduction()
			m.helpers.Go(func() { m.say(wordSchema, 0, word) })
			introduced = true
		}
		r.logMu.Unlock()
		switch {
		case ready: // what came before may be an operation that this program lacks
			return m.reportingStalls(func() error { return r.awaitApplied(m.ctx, last) })
		case status != nil:
		case waiting != nil:
			status = waitingError(r.group, waiting)
		case awaited != nil:
			status = fmt.Errorf("replica: joining group %q, and waiting to hear from %s, which runs another version",
				r.group, quorum.Describe(r.group, awaited[0]))
		default:
			status = fmt.Errorf("replica: joining group %q", r.group)
		}
		r.setStatus(nil, status)
		select {
		case <-news:
		case <-majority:
		case <-m.ctx.Done():
		}
	}
	return context.Cause(m.ctx)
}

func (m *member[S]) spendLost() error {
	r := m.r
	if len(r.lost) == 0 {
		return nil
	}
	r.lost = nil
	return r.persist(m.ctx, func(l *quorum.Log) { l.Spend(r.declared) })
}

// serve keeps the status up to date until the session ends.
func (m *member[S]) serve() error {
	for m.ctx.Err() == nil {
		changed, stalled := m.proc.Quorum()
		m.r.setStatus(m.session, stalled)
		select {
		case <-changed:
		case <-m.ctx.Done():
		}
	}
	return context.Cause(m.ctx)
}
