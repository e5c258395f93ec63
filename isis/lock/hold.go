package lock

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/isis-go/toolkit/isis"
)

// Hold is a granted lock. It is safe for concurrent use.
type Hold struct {
	table   *Table
	request request
	token   Token
	process *isis.Process // that owns the request

	ctx    context.Context
	cancel context.CancelCauseFunc

	unlock   sync.Once
	released chan struct{}
}

func (t *Table) newHold(r request, token Token, p *isis.Process) *Hold {
	h := &Hold{table: t, request: r, token: token, process: p, released: make(chan struct{})}
	h.ctx, h.cancel = context.WithCancelCause(context.Background())
	t.spawn(h.guard)
	h.check() // in case the table has just ended
	return h
}

// Token is the hold's fencing token.
func (h *Hold) Token() Token { return h.token }

// Context ends at Unlock, or as soon as this member knows that the lock may pass to another: its site has stalled or
// been excluded, or the table has closed. [context.Cause] then matches [ErrLost]. Do the protected work under it.
func (h *Hold) Context() context.Context { return h.ctx }

// Unlock gives the lock up. Call it also when the hold's context has ended: if the site recovers from a stall, the
// lock stays taken until then, so that the work can wind down in safety.
//
// The release goes ahead whatever is returned, and ctx only bounds the wait for it. If the lock was lost before, the
// error matches [ErrLost] and there is no wait. Unlock may be called again.
func (h *Hold) Unlock(ctx context.Context) error {
	t := h.table
	h.unlock.Do(func() {
		h.check()
		h.cancel(nil)
		t.spawn(func() {
			_ = t.release(h.request)
			t.retire()
			close(h.released)
		})
	})
	if cause := context.Cause(h.ctx); errors.Is(cause, ErrLost) {
		return cause
	}
	select {
	case <-h.released:
	case <-t.life.Done():
	case <-ctx.Done():
		return fmt.Errorf("unlocking %q in %q, which goes ahead: %w", h.request.Name, t.group, t.interrupted(ctx))
	}
	return nil
}

func (h *Hold) guard() {
	for h.ctx.Err() == nil {
		select {
		case <-h.check():
		case <-h.table.life.Done():
		case <-h.ctx.Done():
		}
	}
}

// check ends the hold's context if the lock is in doubt. The channel is closed when it should run again.
func (h *Hold) check() <-chan struct{} {
	changed, err := h.process.Quorum()
	if err == nil {
		err = context.Cause(h.table.life)
	}
	if err != nil {
		h.cancel(fmt.Errorf("%w: %q in %q: %w", ErrLost, h.request.Name, h.table.group, err))
	}
	return changed
}
