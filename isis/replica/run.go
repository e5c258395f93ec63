package replica

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// agingCheck is how often a durable replica asks whether its snapshot is too old.
const agingCheck = 10 * time.Second

// run is the replica's own goroutine: one session after another, until the replica ends.
func (r *Replica[S]) run() {
	defer close(r.done)
	if r.durable {
		failed := r.journal.Failed()
		defer context.AfterFunc(failed, func() { r.end(r.diskError(context.Cause(failed))) })()
	}
	name := r.group
	if r.durable {
		name = processName(r.group, r.journal.ID())
	}
	attached := false // a session sets a status of its own as it ends
	host := r.host.OnRetry(func(cause error) {
		if !attached {
			r.setStatus(nil, fmt.Errorf("replica: cannot attach to group %q: %w", r.group, cause))
		}
		attached = false
	})
	r.end(host.Run(r.life, name, func(ctx context.Context, proc *isis.Process) error {
		attached = true
		r.runSession(ctx, proc)
		return proc.Err() // the session has closed its process, so this asks for another
	}))
	r.setStatus(nil, context.Cause(r.life))
	if r.durable {
		if err := r.journal.Close(); err != nil {
			r.closeErr = r.diskError(err)
		}
	}
	r.changed.Fire()
}

func (r *Replica[S]) runSession(ctx context.Context, proc *isis.Process) {
	s := &session{
		proc: proc, group: r.group, durable: r.durable, confirmed: r.confirmed,
		sent: map[serial]*ticket{}, copies: map[isis.ProcessID]*peerCopy{},
	}
	s.ctx, s.end = context.WithCancelCause(ctx)
	var helpers sync.WaitGroup
	helpers.Go(func() {
		<-s.ctx.Done()
		s.abandon()
	})

	err := r.join(s, &helpers)
	if err == nil {
		r.lost = nil
		err = r.serve(s)
	}
	s.end(err)
	if err = context.Cause(r.life); err == nil {
		err = fmt.Errorf("replica: rejoining group %q after: %w", r.group, context.Cause(s.ctx))
	}
	r.setStatus(nil, err)
	_ = proc.Close() // if it cannot leave, it is removed as failed
	helpers.Wait()
}

// join returns once the session may serve.
func (r *Replica[S]) join(s *session, helpers *sync.WaitGroup) error {
	m := &member[S]{session: s, r: r}
	if !r.durable {
		return m.join(isis.MembersOnly())
	}
	if err := r.joinOrRecover(m); err != nil {
		return err
	}
	joined := r.position().Index
	if _, err := r.journal.WaitFor(s.ctx, joined); err != nil {
		return err
	}
	helpers.Go(func() { s.announceSynced(r.journal, joined) })
	if err := r.awaitFounders(s); err != nil {
		return err
	}
	// Once the other replicas deliver this barrier, they answer no operation until this replica has it on disk. It
	// serves when its disk also holds all that came before the barrier, which they may have answered without it.
	return r.reportingStalls(s, func() error {
		t, err := s.send(s.ctx, request{kind: kindBarrier}, false)
		if err == nil {
			err = s.await(s.ctx, t)
		}
		if err == nil {
			err = s.awaitStable(s.ctx, r.position().Index)
		}
		return err
	})
}

func (r *Replica[S]) position() position {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.machine.position
}

// reportingStalls runs a step of joining, and shows in the status when it is held up by the lack of a majority.
func (r *Replica[S]) reportingStalls(s *session, step func() error) error {
	result := make(chan error, 1)
	go func() { result <- step() }()
	_, before := r.Status()
	for {
		changed, status := s.proc.Quorum()
		if status == nil {
			status = before
		}
		r.setStatus(nil, status)
		select {
		case err := <-result:
			return err
		case <-s.ctx.Done():
			return <-result
		case <-changed:
		}
	}
}

// serve keeps the status up to date until the session ends.
func (r *Replica[S]) serve(s *session) error {
	var aging <-chan time.Time
	if r.durable {
		aging = time.Tick(agingCheck)
	}
	for s.ctx.Err() == nil {
		changed, stalled := s.proc.Quorum()
		r.setStatus(s, stalled)
		for !isClosed(changed) && s.ctx.Err() == nil {
			select {
			case <-changed:
			case <-s.ctx.Done():
			case <-aging:
				r.compactIfAged()
			}
		}
	}
	return context.Cause(s.ctx)
}

func (r *Replica[S]) compactIfAged() {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if r.journal.Aged() {
		if err := r.compact(); err != nil {
			r.end(err)
		}
	}
}
