package isis

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/isis-go/toolkit/internal/port"
)

// maxSlab bounds how many Messages are allocated together, and so how many one that is kept keeps alive. It is one
// short of a power of two, or the allocator's own header would push a slab into the next size class.
const maxSlab = 127

// dispatcher is the goroutine that runs a process's handlers.
type dispatcher struct {
	busy      atomic.Bool // changes under the process's mu
	goroutine goroutine   // set before busy first is

	members map[string]*Group // as of the task that is running; the goroutine's own
}

// isCaller tells whether a handler is calling.
func (d *dispatcher) isCaller() bool { return d.busy.Load() && d.goroutine.isCaller() }

func (p *Process) runHandlers() {
	defer func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.dispatcher.busy.Store(false)
		p.dispatcher.members = nil
		if p.err == nil {
			p.exit(true, fmt.Errorf("%w: a handler of process %s panicked or called runtime.Goexit", ErrClosed, p.id))
		}
	}()
	p.dispatcher.goroutine, p.dispatcher.members = thisGoroutine(), map[string]*Group{}

	var tasks []task
	var owed port.Cost
	for !p.stopped.Load() {
		tasks, owed = p.nextTasks(recycle(tasks), owed), 0
		if len(tasks) == 0 {
			select {
			case <-p.in.ready:
			case <-p.ctx.Done():
			}
		}
		for i := 0; i < len(tasks) && !p.stopped.Load(); i++ {
			t := tasks[i]
			tasks[i] = task{}
			if t.delivery == nil {
				p.watchdog.progress.Add(1)
				t.run()
				continue
			}
			p.deliver(t.delivery)
			if owed += t.owed; owed >= reportAbove {
				p.mu.Lock()
				p.consume(owed)
				p.mu.Unlock()
				owed = 0
			}
		}
	}
}

// nextTasks swaps an empty queue for the waiting one.
func (p *Process) nextTasks(empty []task, owed port.Cost) []task {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.consume(owed)
	tasks := p.in.tasks
	p.in.tasks = empty
	p.dispatcher.busy.Store(len(tasks) > 0)
	if len(tasks) > 0 {
		p.armWatchdog()
	}
	return tasks
}

// recipient is one way in which a delivery reaches the process.
type recipient struct {
	name   string
	group  *Group // nil if the process itself was named
	handle func(context.Context, *Message)
}

// deliver unpacks a batch, and gives each message to each of the memberships that it came through.
func (p *Process) deliver(d *port.Delivery) {
	e, from := openEnvelope(d.Payload), publicID(d.From)
	recipients := make([]recipient, 0, 4)
	for _, name := range d.Groups {
		if g := p.dispatcher.members[name]; g != nil {
			recipients = append(recipients, recipient{name, g, g.handler.Message})
		} else if name == "" && e.caller != p.id { // the caller of a shared reply has had it as a reply
			recipients = append(recipients, recipient{handle: p.settings.direct})
		}
	}

	label, sequenced := d.Label, false
	if port.IsSequenced(label) { // a CBCAST has that label if the first release answers a sequenced call
		label, sequenced = "", d.Kind == port.ABCAST
	}

	var slab []Message
	var r record
	for e.records.next(&r) {
		var owes *debt
		switch {
		case e.class == classMessages && r.tag == tagCall:
			owes = &debt{process: p, caller: from, call: r.call, label: label, holders: len(recipients)}
		case e.class == classMessages && r.tag != tagPlain:
			continue
		}
		for i := range recipients {
			to := &recipients[i]
			if p.stopped.Load() {
				return
			}
			if to.handle == nil || to.group != nil && to.group.abandoned.Load() {
				if owes != nil {
					_ = owes.decline() // it fails only if the process has ended
				}
				continue
			}
			if len(slab) == 0 {
				slab = make([]Message, min(maxSlab, len(recipients)*(1+len(e.records)/(len(r.body)+1))))
			}
			m := &slab[0]
			slab = slab[1:]
			m.From, m.Kind, m.Sequenced, m.Group = from, Kind(d.Kind), sequenced, to.name
			m.Label, m.Body, m.Renumbered, m.debt = label, r.body, d.Renumbered, owes
			p.watchdog.progress.Add(1)
			to.handle(p.ctx, m)
		}
	}
}
