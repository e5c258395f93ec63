package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// lobby is where the copies of a group with no members meet, to decide which of them creates it again.
type lobby[S any] struct {
	*member[S]
	name  string
	own   watch
	rules *quorum.Lobby // under the replica's logMu
}

// recover waits until the group may have members again, and creates or joins it.
func (m *member[S]) recover() error {
	r := m.r
	l := &lobby[S]{member: m, name: m.group + "/recovery"}
	r.mu.RLock()
	r.logMu.Lock()
	l.rules = quorum.NewLobby(r.log, m.proc.ID(), r.machine.point(), r.disk, r.lost)
	r.logMu.Unlock()
	r.mu.RUnlock()
	var g *isis.Group
	err := m.reportingStalls(func() (err error) {
		h := isis.Handler{View: l.onView, Message: l.onReport}
		if g, err = m.proc.Join(m.ctx, l.name, h, isis.MembersOnly()); err != nil {
			return err
		}
		return m.outlastTwin(&l.own)
	})
	if err != nil {
		return err
	}
	lead, err := l.awaitVerdict()
	if err != nil {
		return err
	}
	r.setStatus(nil, fmt.Errorf("replica: joining group %q", r.group))
	if lead == nil {
		err = m.follow()
	} else if err = m.storeInitialState(); err == nil {
		m.lead = *lead
		err = m.join(isis.MembersOnly())
	}
	if err != nil {
		return err
	}
	return g.Leave(m.ctx)
}

func (l *lobby[S]) onView(ctx context.Context, v isis.View) {
	if quorum.IsReplica(l.name, v.Members[0]) { // of a group that has the lobby's name; a report would stop it
		l.stop(fmt.Errorf("%w: group %q needs the name %q for recovery, and other replicas have it; rename either group",
			ErrIncompatible, l.group, l.name))
	}
	l.r.logMu.Lock()
	l.rules.View(v)
	l.r.logMu.Unlock()
	l.own.onView(ctx, v)
}

func (l *lobby[S]) onReport(_ context.Context, msg *isis.Message) {
	l.r.logMu.Lock()
	defer l.r.logMu.Unlock()
	if msg.Label != l.name || l.ctx.Err() != nil || l.watch.look().existed || l.member.rules != nil {
		return
	}
	if err := l.rules.Deliver(msg.From, msg.Body); err != nil {
		l.end(err)
	}
	l.own.changed.Fire()
}

// awaitVerdict returns the right to create the group, or nil if another copy has done so.
func (l *lobby[S]) awaitVerdict() (*quorum.Lead, error) {
	r, unsupported := l.r, l.unsupported
	var alone <-chan time.Time
	if r.disk.Damaged {
		alone = time.After(damageGrace)
	}
	for impatient := false; ; {
		changed, sighted := l.own.changed.Next(), l.watch.changed.Next()
		majority, status := l.proc.Quorum()
		step, err := l.step()
		if step.Waiting != nil && !step.Barren { // it waits with the others from now on, even if they restart
			alone, impatient = nil, false
		}
		switch {
		case err != nil || l.watch.look().existed:
			return nil, err
		case step.Barren && impatient:
			return nil, l.giveUpMending()
		case step.Barren && errors.Is(unsupported, errors.ErrUnsupported) && (step.Waiting == nil || step.Waiting.For == nil):
			r.end(fmt.Errorf("group %q cannot be founded with Copies: %w", l.group, unsupported))
			return nil, unsupported
		case status != nil:
		case step.Lead != nil:
			return step.Lead, nil
		case step.Waiting != nil:
			status = waitingError(l.group, step.Waiting).beside(step.Strangers)
		case step.Leader != "":
			status = fmt.Errorf("replica: group %q is waiting for copy %s to start it", l.group, step.Leader)
		}
		if status != nil {
			r.setStatus(nil, status)
		}
		select {
		case <-changed:
		case <-sighted:
		case <-majority:
		case <-alone:
			impatient = true
		case <-l.ctx.Done():
			return nil, context.Cause(l.ctx)
		}
	}
}

// step casts this copy's report if one is due, once any promise in it is on disk.
func (l *lobby[S]) step() (step quorum.Step, err error) {
	err = l.r.persist(l.ctx, func(*quorum.Log) { step = l.rules.Step() })
	if err == nil && step.Report != nil && !l.watch.look().existed {
		err = l.proc.CBCast(l.ctx, isis.To(l.name), step.Report, isis.Label(l.name))
	}
	return step, err
}

// storeInitialState is for the creator of a new history, since a later program's Init may make another.
func (m *member[S]) storeInitialState() error {
	r := m.r
	r.logMu.Lock()
	fresh := r.reached == 0 && !r.log.Latest().Seated()
	if r.logMu.Unlock(); !fresh {
		return nil
	}
	index, s := r.idleSnapshot(true)
	err := m.storeSnapshot(index, s, func() {})
	if errors.Is(err, errEncoding) {
		m.stop(err)
	}
	return err
}
