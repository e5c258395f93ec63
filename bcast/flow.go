package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// Flow control works by credit. A process may have only a window of bytes in flight, and gets each cast's cost back
// once the cast is stable. A process with too much unconsumed is congested, and tells every site. While it is, the
// credit for casts to it is parked at their senders' sites.
//
// So a slow consumer never holds back a message, and cannot block a flush or a reply. Its backlog is bounded by
// congestedAbove plus the windows of those who cast to it.
const (
	congestedAbove port.Cost = 4 << 20
	relievedBelow  port.Cost = 2 << 20
)

// credit is the cost of a stable cast, on its way back to the sender.
type credit struct {
	sender ids.ProcessNumber
	cost   port.Cost
	to     port.Dest

	sequenced bool
}

func creditFor(c *cast) credit {
	return credit{c.from.Number, port.CostOf(c.Payload), c.To, port.IsSequenced(c.Label)}
}

// congestion is a process, at any site, that has too much to consume.
type congestion struct {
	process ids.ProcessID
	parked  []credit
}

// release returns credit to its sender, or parks it with a congested destination.
func (l *Layer) release(c credit) {
	p := l.processes[c.sender]
	if p == nil {
		return
	}
	for _, jam := range l.congested {
		if l.dir.addresses(c.to, jam.process) {
			l.marks.Hit(marks.BcastCreditParked)
			jam.parked = append(jam.parked, c)
			return
		}
	}
	p.unreleased -= c.cost
	invariant.Check(p.unreleased >= 0, "a process gets back more credit than it spent")
	if p.released == 0 {
		l.owed = append(l.owed, p)
	}
	p.released += c.cost
	if c.sequenced {
		p.releasedSequenced += c.cost
	}
}

// reviewParked follows a leave or an exit. A congested process that has left a group may go on being congested, but
// more casts to that group cannot add to its backlog, so it no longer holds their credit. And the credit of a sender
// that has exited is dropped.
func (l *Layer) reviewParked() {
	var parked []credit
	for _, jam := range l.congested {
		parked, jam.parked = append(parked, jam.parked...), nil
	}
	for _, c := range parked {
		l.release(c)
	}
}

func (l *Layer) announceReleases() {
	for _, p := range l.owed {
		l.notify(p, &port.Released{Cost: p.released, Sequenced: p.releasedSequenced})
		p.released, p.releasedSequenced = 0, 0
	}
	clear(l.owed)
	l.owed = l.owed[:0]
}

// charge counts a message against its local destinations from the moment that it is accepted, because it may wait in
// the priority queue long after it is stable.
func (l *Layer) charge(c *cast) {
	l.eachRecipient(c, func(p *process, _ []string) { l.addBacklog(p, port.CostOf(c.Payload)) })
}

func (l *Layer) addBacklog(p *process, cost port.Cost) {
	p.backlog = max(0, p.backlog+cost)
	limit := congestedAbove
	if p.congested {
		limit = relievedBelow
	}
	if congested := p.backlog > limit && !p.exiting; congested != p.congested {
		p.congested = congested
		l.putCongestion(p)
		l.setCongested(p.id, congested)
	}
}

func (l *Layer) setCongested(process ids.ProcessID, congested bool) {
	l.relieve(func(p ids.ProcessID) bool { return p == process })
	if congested {
		l.congested = append(l.congested, &congestion{process: process})
	}
}

// relieve forgets some congested processes. Their parked credit returns, unless another destination is congested.
func (l *Layer) relieve(relieved func(ids.ProcessID) bool) {
	var freed []credit
	l.congested = slices.DeleteFunc(l.congested, func(jam *congestion) bool {
		if !relieved(jam.process) {
			return false
		}
		freed = append(freed, jam.parked...)
		return true
	})
	for _, c := range freed {
		l.release(c)
	}
}

// restateCongestion follows a new site view. Word that a process is congested, or has caught up, may have been dropped
// with the last view's packets. So each site forgets what it heard, and says again which of its own are congested.
func (l *Layer) restateCongestion() {
	l.relieve(func(p ids.ProcessID) bool { return p.Site != l.id })
	for _, jam := range l.congested {
		p := l.local(jam.process)
		invariant.Check(p != nil && p.congested, "credit is parked for a local process that is not congested")
		l.putCongestion(p)
	}
}
