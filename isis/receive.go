package isis

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/pulse"
)

// siteClient is a Process as its site sees it. It keeps these methods out of the public face.
type siteClient Process

func (c *siteClient) Take(into []port.Request) []port.Request {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.in.consumed > 0 {
		into = append(into, &port.Consumed{Cost: c.in.consumed})
		c.in.consumed = 0
	}
	return c.out.take(into)
}

// Working tells a daemon that the handlers are busy. It need not evict the process then: if one hangs, the process's
// own watchdog will.
func (c *siteClient) Working() bool { return c.dispatcher.busy.Load() }

// Written lets a dialled process reuse the memory of its batches.
func (c *siteClient) Written() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.out.buffers.written()
}

// Receive acts at once on all that a handler might be waiting for, and queues the rest for the handlers.
func (c *siteClient) Receive(events []port.Event) {
	p := (*Process)(c)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, e := range events {
		switch e := e.(type) {
		case *port.Ended:
			p.onEnded(e)
		case *port.Stalled:
			p.onStalled(e.Reason)
		default:
			if p.err == nil {
				p.onEvent(e)
			}
		}
	}
	if len(p.in.tasks) > 0 && !p.dispatcher.busy.Load() {
		pulse.Nudge(p.in.ready)
	}
}

func (p *Process) onEvent(e port.Event) {
	switch e := e.(type) {
	case *port.Delivery:
		p.onDelivery(e)
	case *port.Released:
		p.out.release(e)
		p.sendRefusals()
	case *port.Addressed:
		p.calls.onAddressed(e)
	case *port.Flushed:
		p.calls.onFlushed(e.Ticket)
		p.receipts.onFlushed(e.Ticket)
	case *port.Departed:
		p.calls.onDeparted(e)
		p.notifyMonitors(e)
	case *port.View:
		if g := p.groups[e.Group]; g != nil {
			g.onView(e)
		}
	case *port.Refused:
		if g := p.groups[e.Group]; g != nil {
			g.onRefused(e)
		}
	case *port.Watched:
		p.notifyWatchers(&e.View)
	case *port.Found:
		p.directory.onFound(e)
	case *port.Dissolved:
		delete(p.directory.known, e.Group)
		p.out.seal() // or the next cast would join the open batch, and not find that the group has gone
	}
}

func (p *Process) onDelivery(d *port.Delivery) {
	cost := port.CostOf(d.Payload)
	switch e := openEnvelope(d.Payload); e.class {
	case classMessages:
		p.queueDelivery(d, cost)
		return
	case classSharedReplies:
		if e.caller == p.id {
			p.calls.onReplies(publicID(d.From), e.records)
		}
		p.queueDelivery(d, cost)
		return
	case classReplies:
		p.calls.onReplies(publicID(d.From), e.records)
	case classState:
		p.onState(d.From, e.records)
	}
	p.consume(cost)
}

func (p *Process) onStalled(reason string) {
	changed := (reason == "") != (p.stall == "")
	p.stall = reason
	if changed {
		p.stallNews.Fire()
	}
}

func (p *Process) onEnded(e *port.Ended) {
	if isClosed(p.exited) {
		return
	}
	cause := ErrClosed
	switch e.Cause {
	case port.Excluded:
		cause = ErrExcluded
	case port.SlowConsumer:
		cause = ErrSlowConsumer
	}
	who := p.settings.name // the site may end a process before it has told it its ID
	if !p.id.IsZero() {
		who = p.id.String()
	}
	err := fmt.Errorf("%w: process %s has ended", cause, who)
	if e.Detail != "" {
		err = fmt.Errorf("%w: %s", err, e.Detail)
	}
	if e.Cause != port.Exited && errors.Is(p.err, ErrClosed) {
		p.exitErr = indeterminate(err)
	}
	p.end(err)
	p.out = outbox{}
	close(p.exited)
}
