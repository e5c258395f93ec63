package isis

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/port"
)

const defaultMaxBacklog = 256 << 20

// Join enters a group, after the process's earlier casts. It creates the group if it does not exist, unless given
// [MustExist]. It returns once h.Restore has restored the state and h.View has been given the view that admits the
// process; messages may follow at once.
//
// After an error the process is not a member: if it had been admitted, the others see it leave. What Restore left is
// then not the group's state. If ctx ended or the backlog filled, a Restore may still be running, with a reader that fails.
//
// A handler may join, without Restore. Join then returns on admission, and h.View runs in its turn.
func (p *Process) Join(ctx context.Context, group string, h Handler, opts ...JoinOption) (*Group, error) {
	g := &Group{
		process: p, name: group, handler: h, settings: joinSettings{maxBacklog: defaultMaxBacklog},
		settled: make(chan struct{}), removed: make(chan struct{}), drained: make(chan struct{}),
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&g.settings)
		}
	}
	if err := checkName("group", group); err != nil {
		return nil, err
	}
	if g.settings.maxBacklog <= 0 {
		return nil, fmt.Errorf("isis: MaxBacklog is %d, and must be positive", g.settings.maxBacklog)
	}
	if n := len(g.settings.stateHint); n > maxStateHint {
		return nil, fmt.Errorf("%w: StateHint has %d bytes, and the limit is %d", ErrTooLarge, n, maxStateHint)
	}
	if err := g.settings.kind.check(h); err != nil {
		return nil, err
	}
	handler := p.handlerOf(ctx)
	g.joinedByHandler = handler == p

	p.mu.Lock()
	defer p.mu.Unlock()
	if err := g.join(ctx, handler); err != nil {
		return nil, fmt.Errorf("isis: process %s did not join group %q: %w", p.id, group, err)
	}
	return g, nil
}

// join needs mu, and releases it while it waits.
func (g *Group) join(ctx context.Context, handler *Process) error {
	p := g.process
	if g.joinedByHandler && g.handler.Restore != nil {
		return fmt.Errorf("%w: Restore cannot run until the handler that is joining returns; join from another goroutine, with a context that is not the handler's", ErrWouldDeadlock)
	}
	// One membership at a time, so that the site's answers cannot be taken for those to an earlier attempt.
	for old := p.groups[g.name]; old != nil; old = p.groups[g.name] {
		if !old.leaving {
			return ErrAlreadyMember
		}
		if g.joinedByHandler && old.isLastDonor() {
			return fmt.Errorf("%w: the process is still handing the group's state over", ErrWouldDeadlock)
		}
		if err := p.await(ctx, handler, old.removed); err != nil {
			return err
		}
	}
	if err := p.usable(ctx); err != nil {
		return err
	}
	resilience, err := g.settings.resilience.request(p)
	if err != nil {
		return err
	}
	if err := p.reserveRequest(); err != nil {
		return err
	}

	request := &port.Join{
		Group: g.name, MustExist: g.settings.mustExist, Closed: g.settings.membersOnly, Resilience: resilience,
	}
	if g.handler.Restore != nil {
		request.Note = joinNote{g.settings.stateVersion, g.settings.kind, g.settings.stateHint}.encode()
	}
	g.life, g.end = context.WithCancelCause(p.ctx)
	p.groups[g.name] = g
	p.request(request)
	if err := p.await(ctx, handler, g.settled); err != nil {
		g.settle(err)
	}
	return g.joinErr
}

// settle decides the join, unless it is decided. A failure undoes whatever part has happened or is yet to. It needs mu.
func (g *Group) settle(err error) {
	if isClosed(g.settled) {
		return
	}
	g.joinErr = err
	close(g.settled)
	if err != nil {
		g.abandoned.Store(true)
		g.leaving = true
		g.endTransfer(err)
		g.withdrawOffers()
		g.sendLeaveIfDue()
	}
}

func (g *Group) onRefused(e *port.Refused) {
	switch e.Why {
	case port.NoGroup:
		g.settle(fmt.Errorf("%w, and MustExist forbids creating it", ErrNoGroup))
	case port.AlreadyMember:
		g.settle(ErrAlreadyMember)
	case port.OtherResilience:
		g.settle(fmt.Errorf("%w: it names resilience %d, and the group was created otherwise: %s",
			ErrIncompatible, g.settings.resilience.degree, e.Detail))
	case port.Unsupported:
		g.settle(fmt.Errorf("%w: a resilience degree needs a cluster at level 2: %s", errors.ErrUnsupported, e.Detail))
	case port.NotMember: // the answer to a Leave
	}
	g.onRemoved()
}

// onAdmitted acts on receipt of the first view. It needs mu.
func (g *Group) onAdmitted(v *port.View) {
	p, view := g.process, publicView(v)
	g.view.Store(&view)
	if g.joinedByHandler {
		g.settle(nil)
	}
	var t *transfer
	if g.handler.Restore != nil && len(v.Members) > 1 && !g.leaving {
		t = g.beginTransfer(v)
	}
	p.queue(func() {
		p.dispatcher.members[g.name] = g
		if t != nil {
			t.restore()
		}
		g.show(&view)
		p.mu.Lock()
		defer p.mu.Unlock()
		g.settle(p.err)
	})
}
