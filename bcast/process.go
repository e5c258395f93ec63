package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// process is a process of this site.
type process struct {
	id      ids.ProcessID
	waiting []port.Request // not yet admitted; the process's window bounds them
	gbcasts int            // admitted and not yet delivered: its later casts belong to a later round
	exiting bool
	ended   bool

	backlog   port.Cost
	congested bool
	released  port.Cost // not yet announced

	concerned bool // is sent Departed
}

// locals is the processes of this site, and what they have asked to hear of.
type locals struct {
	processes  map[ids.ProcessNumber]*process
	lastNumber ids.ProcessNumber
	blocked    []*process // have requests waiting
	owed       []*process // have credit to be announced
	concerned  []*process
	watchers   subscribers
	lookers    subscribers
	lookups    []lookup // made before this site knew the groups
}

func newLocals() locals {
	return locals{processes: map[ids.ProcessNumber]*process{}, watchers: newSubscribers(), lookers: newSubscribers()}
}

// Attach adds a process. No other site needs to know of it yet.
func (l *Layer) Attach(name string) ids.ProcessID {
	l.lastNumber++
	id := ids.ProcessID{Site: l.id, Number: l.lastNumber, Name: name}
	l.processes[id.Number] = &process{id: id}
	return id
}

// Submit takes a request of a local process. One that has exited is ignored.
func (l *Layer) Submit(number ids.ProcessNumber, r port.Request) {
	p := l.processes[number]
	if p == nil || p.exiting {
		return
	}
	switch r := r.(type) {
	case *port.Consumed:
		l.addBacklog(p, -r.Cost)
		return
	case *port.Lookup:
		l.lookUp(p, r.Group)
		return
	case *port.Exit:
		p.exiting = true
		l.addBacklog(p, 0)
	}
	if len(p.waiting) == 0 {
		if l.admit(p, r) {
			return
		}
		l.blocked = append(l.blocked, p)
	} else {
		l.awaitStrangers(r) // from now, so that the waits for several strangers overlap
	}
	p.waiting = append(p.waiting, r)
}

// admit acts on a request, or reports that it must wait for the next round.
func (l *Layer) admit(p *process, r port.Request) bool {
	if l.awaitStrangers(r) {
		return false
	}
	if isGBCAST(r) {
		p.gbcasts++
		l.gbcasts = append(l.gbcasts, action{p.id, r})
		return true
	}
	if p.gbcasts > 0 {
		return false
	}
	if r, ok := r.(*port.Flush); ok {
		l.flush(p, r.Ticket)
		return true
	}
	if l.phase != open {
		return false
	}
	switch r := r.(type) {
	case *port.Cast:
		l.admitCast(cast{*r, p.id})
	case *port.Watch:
		l.watch(p, r.Group)
	case *port.Unwatch:
		l.watchers.remove(r.Group, p)
	case *port.Monitor:
		return l.monitor(p, r.Process)
	}
	return true
}

// start runs once, before this site's first round opens. Its processes have made their requests without knowing
// who is in the cluster.
func (l *Layer) start() {
	l.started = true
	l.endCondemned()
	for _, p := range l.blocked {
		for _, r := range p.waiting {
			l.awaitStrangers(r)
		}
	}
}

// admitWaiting runs as a round opens, before anything can close it, so a stream of GBCASTs starves no other cast.
func (l *Layer) admitWaiting() {
	l.blocked = slices.DeleteFunc(l.blocked, func(p *process) bool {
		for len(p.waiting) > 0 && l.admit(p, p.waiting[0]) {
			if c, ok := shift(&p.waiting).(*port.Cast); ok && len(c.To.Groups) > 0 && !l.dir.addresses(c.To, p.id) {
				l.marks.Hit(marks.BcastOutsiderWaited)
			}
		}
		return len(p.waiting) == 0
	})
}

// local returns the process if it is attached here.
func (l *Layer) local(id ids.ProcessID) *process {
	if p := l.processes[id.Number]; p != nil && p.id == id {
		return p
	}
	return nil
}

func (l *Layer) notify(p *process, e port.Event) {
	if p != nil && !p.ended {
		l.effects.Notices = append(l.effects.Notices, port.Notice{To: p.id.Number, Event: e})
	}
}

func (l *Layer) end(p *process) {
	l.notify(p, &port.Ended{Cause: port.Exited})
	p.ended = true
	delete(l.processes, p.id.Number)
	l.watchers.removeAll(p)
	l.lookers.removeAll(p)
	if p.concerned {
		l.concerned = without(l.concerned, p)
	}
}

func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(t T) bool { return t == item })
}
