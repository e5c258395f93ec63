package isis

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// Group is one process's membership of a group.
type Group struct {
	process         *Process
	name            string
	handler         Handler
	settings        joinSettings
	joinedByHandler bool

	life context.Context // ends with the membership or the process, and its cause says which
	end  context.CancelCauseFunc

	view      atomic.Pointer[View] // as far as the handlers have come
	abandoned atomic.Bool          // the join failed, so no handler may run
	settled   chan struct{}        // the join is decided
	removed   chan struct{}        // the site has taken the member out
	drained   chan struct{}        // and the handlers have come that far

	// Under the process's mu.
	joinErr   error
	latest    *port.View // as far as the site has come; nil until admitted
	leaving   bool
	leaveSent bool
	transfer  *transfer
	offers    map[ids.ProcessID]*offer
}

// View is the last view that the handlers have reached. In a handler, it is the view in which the message is delivered.
func (g *Group) View() View { return *g.view.Load() }

// Done is closed when the membership has ended: the member has left and its handlers have been given the last
// delivery, or the process has ended.
func (g *Group) Done() <-chan struct{} { return g.life.Done() }

// Err is nil until Done is closed. It then matches [ErrClosed] if the member left, and is otherwise the process's Err.
func (g *Group) Err() error { return context.Cause(g.life) }

// Leave quits the group, after all the process's earlier casts. It returns once the handlers have been given all that
// was delivered before then. They are not given the view without this member.
//
// A member that is the only one older than a joiner stays until that has the state. If ctx ends first, the member
// still leaves. From a handler, Leave waits for nothing, and the remaining deliveries follow. Leaving again does no harm.
func (g *Group) Leave(ctx context.Context) error {
	p := g.process
	handler := p.handlerOf(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	g.leaving = true
	g.sendLeaveIfDue()
	if handler == p && p.err == nil {
		return nil
	}
	if err := p.await(ctx, handler, g.drained); err != nil {
		return fmt.Errorf("isis: process %s leaving group %q: %w", p.id, g.name, err)
	}
	return nil
}

// sendLeaveIfDue needs mu.
func (g *Group) sendLeaveIfDue() {
	if g.leaving && !g.leaveSent && g.latest != nil && !g.isLastDonor() {
		g.leaveSent = true
		g.process.request(&port.Leave{Group: g.name})
	}
}

// onView acts on receipt of a view, ahead of the handlers. It needs mu.
func (g *Group) onView(v *port.View) {
	p := g.process
	if g.leaveSent && !slices.Contains(v.Members, p.id.raw()) {
		g.onRemoved()
		return
	}
	first := g.latest == nil
	g.latest = v
	defer g.sendLeaveIfDue()
	if first {
		g.onAdmitted(v)
		return
	}
	for _, gone := range slices.Concat(v.Left, v.Failed) {
		g.withdrawOffer(gone)
		if g.transfer != nil {
			g.transfer.loseDonor(gone)
		}
	}
	o := g.offerState(v)
	p.queue(func() {
		if o != nil {
			o.capture()
		}
		view := publicView(v)
		g.show(&view)
	})
}

func (g *Group) onRemoved() {
	p := g.process
	g.withdrawOffers()
	delete(p.groups, g.name)
	close(g.removed)
	p.queue(func() {
		delete(p.dispatcher.members, g.name)
		g.end(fmt.Errorf("%w: process %s has left group %q", ErrClosed, p.id, g.name))
		close(g.drained)
	})
}

// show runs in the process's order.
func (g *Group) show(v *View) {
	p := g.process
	g.view.Store(v)
	if g.handler.View != nil && !g.abandoned.Load() && !p.stopped.Load() {
		p.watchdog.progress.Add(1)
		g.handler.View(p.ctx, *v)
	}
}
