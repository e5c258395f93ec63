package isis

import (
	"context"
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// CBCast sends a message in causal order: a destination delivers it after every message with the same label that this
// process had sent or delivered.
//
// It copies body, and returns once the message is queued; after an error nothing was sent. It blocks only for flow
// control, and never in a handler, which draws on a reserve and past that gets [ErrBackpressure].
func (p *Process) CBCast(ctx context.Context, to Dest, body []byte, opts ...Option) error {
	return p.cast(ctx, CBCAST, to, body, opts)
}

// ABCast is [Process.CBCast] with total order too: all destinations deliver the ABCASTs of one label in one order. If
// any process delivers the message, even one that then crashes, all survivors do. It goes at the pace of the slowest
// destination, unless it is [Sequenced].
func (p *Process) ABCast(ctx context.Context, to Dest, body []byte, opts ...Option) error {
	return p.cast(ctx, ABCAST, to, body, opts)
}

// GBCast is [Process.ABCast] with the same place everywhere among all other messages, of any kind and label. Every
// site takes part, so it is much dearer, and it never completes on a minority that is cut off.
func (p *Process) GBCast(ctx context.Context, to Dest, body []byte, opts ...Option) error {
	return p.cast(ctx, GBCAST, to, body, opts)
}

func (h *heading) apply(opts []Option) {
	for i := range opts {
		if opts[i].labeled {
			h.label, h.labeled = opts[i].label, true
		}
		h.sequenced = h.sequenced || opts[i].sequenced
		h.optimistic = h.optimistic || opts[i].optimistic && h.kind == ABCAST
	}
}

func (p *Process) cast(ctx context.Context, kind Kind, to Dest, body []byte, opts []Option) error {
	h, r := heading{class: classMessages, kind: kind, to: to}, record{body: body}
	h.apply(opts)
	live := ctx.Err() == nil
	p.mu.Lock()
	// A message that can join the batch being filled needs no checks. The batch's first message had the same kind,
	// destination and options, and passed them; it also woke the site; and a process that ends closes its batch.
	if live && p.out.windows.below(p.out.window, sendWindow) && p.out.extend(&h, &r) {
		p.mu.Unlock()
		return nil
	}
	defer p.mu.Unlock()
	if err := p.admit(ctx, &h, len(body)); err != nil {
		return err
	}
	p.out.put(&h, &r)
	p.wakeSite()
	return nil
}

// admit vets a message and waits until there is room for it. It needs mu, and releases it while it waits.
func (p *Process) admit(ctx context.Context, h *heading, size int) error {
	if err := p.usable(ctx); err != nil {
		return err
	}
	if len(h.label) > ids.MaxName {
		return fmt.Errorf("%w: label %.20q… has %d bytes, and the limit is %d", ErrTooLarge, h.label, len(h.label), ids.MaxName)
	}
	if err := p.vet(ctx, h, size); err != nil {
		return err
	}
	w := p.out.windows.of(h)
	if !p.out.windows.below(w, sendWindow) && p.handlerOf(ctx) != nil {
		return p.withinReserve(w, h.to)
	}
	if err := p.awaitRoom(ctx, w, sendWindow); err != nil {
		return fmt.Errorf("isis: not sent to %s, while waiting for flow control: %w", h.to, err)
	}
	return nil
}

// vet checks the size and the destination. It needs mu, and may release it.
func (p *Process) vet(ctx context.Context, h *heading, size int) error {
	to := p.out.spell(h.to)
	if err := checkDest(to); err != nil {
		return err
	}
	if h.sequenced {
		if err := h.checkSequenced(to); err != nil {
			return err
		}
	}
	if size > ids.MaxBody {
		return fmt.Errorf("%w: the body for %s has %d bytes, and the limit is %d", ErrTooLarge, h.to, size, ids.MaxBody)
	}
	for _, group := range to.Groups {
		if err := p.mayCastTo(ctx, group); err != nil {
			return err
		}
	}
	return p.err
}

// Flush waits until all that the process has sent or delivered is held by every destination, with all that precedes
// it. The survivors will then deliver it even if this site crashes. Call it before acting on the outside world.
func (p *Process) Flush(ctx context.Context) error {
	handler := p.handlerOf(ctx)
	p.mu.Lock()
	defer p.mu.Unlock()
	err := p.usable(ctx)
	if err == nil && len(p.calls.flushes) >= maxPending {
		err = p.blameStall(fmt.Errorf("%w: %d flushes are pending, which is the limit", ErrBackpressure, maxPending))
	}
	if err == nil {
		ticket, flushed := p.calls.addFlush()
		p.request(&port.Flush{Ticket: ticket})
		err = p.await(ctx, handler, flushed)
	}
	if err != nil {
		return indeterminate(fmt.Errorf("isis: flushing process %s: %w", p.id, err))
	}
	return nil
}
