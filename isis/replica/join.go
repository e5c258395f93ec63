package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

const (
	// returnGrace is how long a replica in memory, whose donors have gone, waits for them before it creates the group.
	returnGrace = 5 * time.Second
	// damageGrace is how long a damaged copy waits for others that are starting at the same time.
	damageGrace = 2 * time.Second
	// joinBacklog bounds what is delivered while the state is fetched. A large state takes a while.
	joinBacklog = 1 << 30
)

// joining is what one session leaves for the next.
type joining struct {
	lost       []string // the copies declared so, until that has counted
	graceUntil time.Time
	abandoned  bool         // it ended the replica, with a disk or an operation that hangs
	renewal    *quorum.Note // the directory is to start again with this
}

// enter returns once the process is a member, with the state.
func (m *member[S]) enter() error {
	r := m.r
	if !r.durable && !r.observer {
		return m.enterInMemory()
	}
	// What is reported, or named in the hint, must be on disk.
	if err := r.persist(m.ctx, func(*quorum.Log) {}); err != nil {
		return err
	}
	// Before any join, since the question waits for every site, and so would this process's later casts.
	if r.copies != nil || r.log.Latest().Seated() {
		_ = m.reportingStalls(func() error { m.unsupported = m.checkLevel(m.ctx); return nil })
	}
	m.watch = &watch{self: m.proc.ID()}
	stop, err := m.proc.Watch(m.group, m.watch.onView)
	if err != nil {
		return err
	}
	defer stop()
	var s sight
	err = m.reportingStalls(func() (err error) {
		s, err = m.watch.await(m.ctx, func(s sight) bool { return s.known })
		return err
	})
	switch {
	case err != nil:
		return err
	case s.existed:
		return m.follow()
	case r.observer:
		return m.awaitGroup()
	}
	return m.recover()
}

func (m *member[S]) enterInMemory() error {
	how := isis.MembersOnly()
	if time.Now().Before(m.r.graceUntil) {
		how = isis.MustExist()
	}
	err := m.join(how)
	if errors.Is(err, isis.ErrNoState) {
		m.r.waitForDonors()
	}
	return err
}

func (j *joining) waitForDonors() { j.graceUntil = time.Now().Add(returnGrace) }

// awaitGroup is for an observer.
func (m *member[S]) awaitGroup() error {
	ctx := m.ctx
	if m.r.disk.Damaged {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, damageGrace)
		defer cancel()
	}
	m.r.setStatus(nil, fmt.Errorf("replica: the observer of group %q is waiting for others to start it", m.group))
	if _, err := m.watch.await(ctx, func(s sight) bool { return s.existed }); err == nil {
		return m.follow()
	} else if m.ctx.Err() != nil {
		return err
	}
	return m.giveUpMending()
}

func (m *member[S]) giveUpMending() error {
	err := m.r.diskError(fmt.Errorf("%w; start the group's other replicas first, and this one will mend itself from "+
		"them; or if it was restored and has never served, empty it and restore it again", m.r.damage))
	m.r.end(err)
	return err
}

// follow joins a group that has members.
func (m *member[S]) follow() error {
	r := m.r
	if r.durable {
		if err := m.reportingStalls(func() error { return m.outlastTwin(m.watch) }); err != nil {
			return err
		}
	}
	members := m.watch.look().members
	if r.disk.Damaged && len(quorum.CopiesAmong(m.group, members)) == 0 {
		return fmt.Errorf("%w: group %q has no copy to mend this one from", isis.ErrNoGroup, m.group)
	} else if r.disk.Damaged {
		note := r.log.Note().Mended(m.group, members)
		r.renewal = &note
		return fmt.Errorf("mending directory %s: %w", r.dir, r.damage)
	}
	if err := r.persist(m.ctx, func(l *quorum.Log) { l.Saw(members) }); err != nil {
		return err
	}
	return m.join(isis.MustExist())
}

func (m *member[S]) join(how isis.JoinOption) error {
	r := m.r
	h := isis.Handler{Message: m.onMessage, View: m.onGroupView, Snapshot: m.onSnapshot, Restore: m.onRestore}
	opts := []isis.JoinOption{how, isis.GroupKind(string(kindOf[S]())), isis.MaxBacklog(joinBacklog)}
	r.logMu.Lock()
	opts = append(opts, isis.StateHint(r.log.Hint().Encode()))
	r.logMu.Unlock()
	err := m.reportingStalls(func() (err error) {
		m.joined, err = m.proc.Join(m.ctx, m.group, h, opts...)
		return err
	})
	// A group of another kind ends the replica. But if this one has served, members with no state are only onlookers
	// of its own group, and it tries again until they have gone.
	served, _, _ := r.current()
	if errors.Is(err, ErrIncompatible) && (served == nil || !errors.Is(err, isis.ErrNoState)) {
		r.end(err)
	}
	return err
}

// reportingStalls runs a step of joining, and shows in the status when it is held up by the lack of a majority.
func (m *member[S]) reportingStalls(step func() error) error {
	result := make(chan error, 1)
	go func() { result <- step() }()
	_, before := m.r.Status()
	for {
		changed, status := m.proc.Quorum()
		if status == nil {
			status = before
		}
		m.r.setStatus(nil, status)
		select {
		case err := <-result:
			return err
		case <-m.ctx.Done():
			return <-result
		case <-changed:
		}
	}
}
