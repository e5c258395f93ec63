package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/port"
)

// process is a process of this site.
type process struct {
	id      ids.ProcessID
	waiting []port.Request // not yet admitted; the process's window bounds them
	gbcasts int            // admitted and not yet delivered: its later casts belong to a later round
	exiting bool           // has asked to exit, so takes no more requests
	ended   bool           // has been sent its last event

	parties    map[*label]*party
	generation *generation   // of its casts since its last Flush or GBCAST
	flushes    []*generation // each ended by one of those, which still waits; oldest first
	news       []news

	account

	concerned bool // has monitored or called somebody, so is told of every departure
}

// locals is the processes of this site, and what they have asked to hear of.
type locals struct {
	processes  map[ids.ProcessNumber]*process
	lastNumber ids.ProcessNumber
	blocked    []*process // have requests waiting
	owed       []*process // have credit to be announced
	concerned  []*process
	watchers   subscribers
	lookers    subscribers // were told that a group exists, and must hear when it dissolves
	lookups    []lookup    // made before this site knew the groups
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
		l.consumed(p, r.Cost)
		return
	case *port.Lookup:
		l.lookUp(p, r.Group)
		return
	case *port.Exit:
		p.exiting = true
		l.judgeLoad(p)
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
	j, isJoin := r.(*port.Join)
	unsupported := isJoin && j.Resilience != 0 && l.level == ids.FirstLevel
	if isGBCAST(r) && !unsupported {
		if c, ok := r.(*port.Cast); ok {
			p.unreleased += port.CostOf(c.Payload)
		}
		p.gbcasts++
		l.flush(p, r)
		return true
	}
	if p.gbcasts > 0 {
		return false
	}
	if r, ok := r.(*port.Flush); ok {
		l.flush(p, r)
		return true
	}
	if l.step == failureFlush {
		return false
	}
	switch r := r.(type) {
	case *port.Cast:
		p.unreleased += port.CostOf(r.Payload)
		l.admitCast(p, r)
	case *port.Join:
		l.refuseResilience(p, r)
	case *port.Watch:
		return l.watch(p, r.Group)
	case *port.Unwatch:
		l.unwatch(p, r.Group)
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
	l.awaitAllNamed()
}

// admitWaiting runs as a round opens, before anything can close it, so a stream of GBCASTs starves no other cast.
func (l *Layer) admitWaiting() {
	if l.strangers.crowded {
		l.awaitAllNamed()
	}
	l.blocked = slices.DeleteFunc(l.blocked, func(p *process) bool {
		for len(p.waiting) > 0 && l.admit(p, p.waiting[0]) {
			shift(&p.waiting)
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
	invariant.Check(p.exiting && len(p.waiting) == 0 && p.gbcasts == 0, "a process ends before its requests took effect")
	invariant.Check(p.load == light, "a process ends while it holds back credit")
	l.notify(p, &port.Ended{Cause: port.Exited})
	p.ended = true
	delete(l.processes, p.id.Number)
	for _, party := range p.parties {
		party.quit()
	}
	l.watchers.removeAll(p)
	l.lookers.removeAll(p)
	if p.concerned {
		l.concerned = without(l.concerned, p)
	}
}

// dismiss ends a process against its will. The others see it fail, after what it has cast.
func (l *Layer) dismiss(p *process, cause port.Cause, detail string) {
	l.notify(p, &port.Ended{Cause: cause, Detail: detail})
	p.ended = true
	l.Submit(p.id.Number, &port.Exit{Failed: true})
}

func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(t T) bool { return t == item })
}
