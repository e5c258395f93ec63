package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/internal/audit"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// run is the replica's own goroutine: one session after another, until the replica ends.
func (r *Replica[S]) run() {
	defer close(r.done)
	for r.life.Err() == nil {
		if r.runSessions(); r.life.Err() != nil {
			break
		}
		if err := r.reload(r.renewal); err != nil {
			r.end(r.diskError(err))
		}
		r.renewal = nil
	}
	r.setStatus(nil, context.Cause(r.life))
	if served, _, _ := r.current(); r.durable && served != nil && errors.Is(context.Cause(r.life), isis.ErrClosed) {
		r.storeLastSnapshot()
	}
	if !r.abandoned { // or it names the operation that hangs
		r.program.trace.Stop()
	}
	if r.durable {
		if err := r.journal.Close(); err != nil {
			r.closeErr = r.diskError(err)
		}
	}
	r.changed.Fire()
}

// runSessions returns when the replica has ended, or must read its directory again.
func (r *Replica[S]) runSessions() {
	if r.durable {
		failed := r.journal.Failed()
		defer context.AfterFunc(failed, func() { r.end(r.diskError(context.Cause(failed))) })()
	}
	attached := false // a session sets a status of its own as it ends
	host := r.host.OnRetry(func(cause error) {
		if !attached {
			r.setStatus(nil, fmt.Errorf("replica: cannot attach to group %q: %w", r.group, cause))
		}
		attached = false
	})
	ctx, reload := context.WithCancel(r.life)
	defer reload()
	name := r.log.ProcessName()
	if r.disk.Damaged {
		name += quorum.DamagedSuffix
	}
	err := host.Run(ctx, name, func(ctx context.Context, proc *isis.Process) error {
		if attached = true; r.runSession(ctx, proc) {
			reload()
		}
		return proc.Err() // the session has closed its process, so this asks for another
	})
	if ctx.Err() == nil {
		r.end(err)
	}
}

func (r *Replica[S]) runSession(ctx context.Context, proc *isis.Process) (reload bool) {
	s := &session{proc: proc, group: r.group, sent: map[quorum.Serial]*ticket{}, answerTime: &r.answerTime}
	// No recovery waits for an observer, so without seats only a GBCAST shows it that the group has not gone on elsewhere.
	s.confirmed, s.route, s.due = r.confirmed || r.observer, quorum.Held, make(chan struct{}, 1)
	s.opened, s.askingLevel = time.Now(), make(chan struct{}, 1)
	s.ctx, s.end = context.WithCancelCause(ctx)
	m := &member[S]{
		session: s, r: r, durable: r.durable,
		committed: make(chan struct{}, 1), admitted: make(chan struct{}), restoring: make(chan struct{}, 1),
		answerDue: make(chan struct{}, 1), upset: make(chan struct{}, 1), auditor: audit.From(ctx),
		roster:  schema.NewRoster(r.group, proc.ID(), r.program.schema, r.memory),
		polling: polling{turn: make(chan struct{}, 1), polls: map[pollID]*poll{}},
	}
	m.enlist()
	m.helpers.Go(func() {
		<-s.ctx.Done()
		s.abandon()
	})
	m.onceAdmitted(m.keepApplying, m.keepAnnouncing, m.followLevel, m.keepAnswering)

	err := m.enter()
	if err == nil {
		err = m.awaitAdmitted()
	}
	if err == nil {
		err = m.spendLost()
	}
	if err == nil {
		r.program.trace.Stop()
		m.helpers.Go(m.keepChecking)
		m.wake()
		err = m.serve()
	}
	s.end(err)
	if err = context.Cause(r.life); err == nil {
		err = fmt.Errorf("replica: rejoining group %q after: %w", r.group, context.Cause(s.ctx))
	}
	r.setStatus(nil, err)
	_ = proc.Close() // if it cannot leave, it is removed as failed
	return m.windUp()
}

func (m *member[S]) onceAdmitted(tasks ...func()) {
	for _, task := range tasks {
		m.helpers.Go(func() {
			select {
			case <-m.admitted:
				task()
			case <-m.ctx.Done():
			}
		})
	}
}

// windUp leaves the state and the log level with each other, and reports whether the directory must be read again. A
// replica that has ended does not wait long for a disk or an operation that hangs.
func (m *member[S]) windUp() (reload bool) {
	r := m.r
	r.logMu.Lock() // no handler starts a helper after this
	r.member = nil
	r.logMu.Unlock()
	level := make(chan struct{})
	go func() {
		defer close(level)
		m.restoring <- struct{}{}
		if m.helpers.Wait(); r.life.Err() == nil {
			if err := m.tidy(); errors.Is(err, ErrDamaged) {
				m.damaged = true
			} else if err != nil {
				m.stop(err)
			}
		}
	}()
	select {
	case <-level:
	case <-r.life.Done():
		select {
		case <-level:
		case <-time.After(closeGrace):
		}
	}
	if r.life.Err() != nil {
		r.abandoned = !isClosed(level)
		return false
	}
	if m.began && !r.durable && m.rules == nil {
		r.waitForDonors()
	}
	return m.damaged || r.renewal != nil
}

// tidy applies what has committed. It also finishes replacing files that cannot be read. A leader's term ends with each
// joiner that it turns away, so it might never have the time while it is a member.
func (m *member[S]) tidy() error {
	r := m.r
	if err := r.applyAll(); err != nil {
		return err
	}
	r.logMu.Lock()
	r.inline = false
	r.flush()
	unreadable := r.unreadable
	r.unreadable = false
	if r.logMu.Unlock(); !unreadable {
		return nil
	}
	if err := r.storeSnapshotNow(r.life, true); err != nil {
		return r.diskError(err)
	}
	return nil
}
