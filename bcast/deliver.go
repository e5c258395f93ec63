package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// deliver hands each local destination a cast that has waited in no queue.
func (l *Layer) deliver(c *cast) {
	var d *port.Delivery
	l.eachRecipient(c, func(p *process, groups []string) {
		l.addBacklog(p, port.CostOf(c.Payload))
		d = l.handOver(c, p, groups, d)
	})
}

// handOver delivers a cast to one process. It returns the event, which may serve the cast's next destination too.
func (l *Layer) handOver(c *cast, p *process, groups []string, d *port.Delivery) *port.Delivery {
	if d == nil || !slices.Equal(d.Groups, groups) {
		d = &port.Delivery{From: c.from, Kind: c.Kind, Label: c.Label, Groups: groups, Payload: c.Payload}
	}
	l.notify(p, d)
	l.passNews(p)
	return d
}

// eachRecipient visits each local destination once, with the memberships through which the cast reaches it.
func (l *Layer) eachRecipient(c *cast, visit func(p *process, groups []string)) {
	if len(c.To.Groups) == 1 && len(c.To.Processes) == 0 {
		if g := l.dir.openTo(c.from, c.To.Groups[0]); g != nil {
			for _, p := range g.locals {
				visit(p, c.To.Groups)
			}
		}
		return
	}

	var order []*process
	through := map[*process][]string{}
	add := func(p *process, group string) {
		if through[p] == nil {
			order = append(order, p)
		}
		through[p] = append(through[p], group)
	}
	for _, id := range c.To.Processes {
		if p := l.local(id); p != nil {
			add(p, "")
		}
	}
	for _, name := range c.To.Groups {
		if g := l.dir.openTo(c.from, name); g != nil {
			for _, p := range g.locals {
				add(p, name)
			}
		}
	}
	for _, p := range order {
		visit(p, through[p])
	}
}

// reportAddressed tells a local caller whose replies it may expect.
func (l *Layer) reportAddressed(c *cast) {
	if c.Ticket == 0 {
		return
	}
	var all []ids.ProcessID
	for _, name := range c.To.Groups {
		if g := l.dir.openTo(c.from, name); g != nil {
			all = append(all, g.view.Members...)
		}
	}
	for _, id := range c.To.Processes {
		if l.dir.receives(id) {
			all = append(all, id)
		}
	}
	if len(c.To.Groups)+len(c.To.Processes) > 1 {
		slices.SortFunc(all, ids.ProcessID.Compare)
		all = slices.Compact(all)
	}
	p := l.local(c.from)
	l.concern(p)
	l.notify(p, &port.Addressed{Ticket: c.Ticket, Processes: all})
}
