package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// Flow control works by credit. A process may have only a window of bytes in flight, and gets each cast's cost back
// once the cast is stable, or, if it is sequenced, committed. A process with too much unconsumed is congested, and
// tells every site. While it is, the credit for casts to it is parked at their senders' sites.
//
// So a slow consumer never holds back a message, and cannot block a flush or a reply. Its backlog is bounded by
// congestedAbove and a wide window, plus the windows of those who cast to it. Sequenced casts may add a history's worth
// (laggard.go).
const (
	congestedAbove port.Cost = 4 << 20
	relievedBelow  port.Cost = 2 << 20

	// stretchFactor is how many round trips of a link a window must cover: two until a cast is stable, and as many again
	// so that it can find out that the link would carry more.
	stretchFactor = 4
	// leewayPerMillisecond of the longest path is the window of a sender that fills a gigabit link there.
	leewayPerMillisecond port.Cost = stretchFactor * 125_000
)

// load is how much a process has to consume.
type load uint8

const (
	light load = iota
	congested
	full // even sequenced casts must wait for it
)

// flow is the state of flow control at a site.
type flow struct {
	congested []congestion
	parked    []credit
	stretch   port.Cost // what long links add to every window, and so to every backlog
	leeway    port.Cost // how much may wait for a far site, and not count as unread
}

// account is that of one process.
type account struct {
	backlog    port.Cost // of messages for it that are accepted here and not yet consumed
	queued     port.Cost // the part of that which waits for its turn
	load       load      // light while it is exiting
	unreleased port.Cost // of its admitted casts whose credit has not returned; never negative
	released   port.Released

	consumed             port.Cost // in all
	overrun, overrunSeen port.Cost // of sequenced casts that did not wait for it while it was congested; at the last tick
	pacer                pacer
}

// credit is the cost of a cast, on its way back to the sender.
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
	load    load
	unread  port.Cost
	stale   bool // it has not been said again in this site view
}

// release returns credit to its sender, or parks it until its destinations have room.
func (l *Layer) release(c credit) {
	p := l.processes[c.sender]
	if p == nil {
		return
	}
	if slices.ContainsFunc(l.congested, func(jam congestion) bool { return l.parks(jam, c) }) {
		l.marks.Hit(marks.BcastCreditParked)
		l.parked = append(l.parked, c)
		return
	}
	p.unreleased -= c.cost
	invariant.Check(p.unreleased >= 0, "a process gets back more credit than it spent")
	if p.released.Cost == 0 {
		l.owed = append(l.owed, p)
	}
	p.released.Cost += c.cost
	if c.sequenced {
		p.released.Sequenced += c.cost
	}
}

func (l *Layer) parks(jam congestion, c credit) bool {
	if !l.dir.addresses(c.to, jam.process) {
		return false
	}
	if !c.sequenced || l.level == ids.FirstLevel || jam.load == full || len(c.to.Groups) != 1 {
		return true
	}
	g := l.dir.groups[c.to.Groups[0]]
	return g == nil || !l.outrunsCongestion(g)
}

// outrunsCongestion reports whether enough of the group's sites have no congested member to set its pace.
func (l *Layer) outrunsCongestion(g *group) bool {
	free := g.sites
	for _, jam := range l.congested {
		if l.dir.memberships[jam.process][g.view.Group] {
			free &^= only(l.dir.ranks[jam.process.Site])
		}
	}
	return free.count() >= pacesetters(g)
}

// reviewParked follows a relief, or a change of members. A congested process that has left a group may go on being
// congested, but more casts to that group cannot add to its backlog, so it no longer holds their credit. And the credit
// of a sender that has exited is dropped.
func (l *Layer) reviewParked() {
	parked := l.parked
	l.parked = nil
	for _, c := range parked {
		l.release(c)
	}
}

func (l *Layer) announceReleases() {
	for _, p := range l.owed {
		l.notify(p, &port.Released{Cost: p.released.Cost, Sequenced: p.released.Sequenced, Stretch: l.stretch})
		p.released = port.Released{}
	}
	clear(l.owed)
	l.owed = l.owed[:0]
}

func (l *Layer) measureStretch() {
	l.stretch, l.leeway = 0, 0
	for p := range l.others() {
		link := l.linkTo(p.id)
		wanted := stretchFactor * port.Cost(link.Capacity)
		l.stretch = max(l.stretch, min(wanted-port.SendWindow, port.MaxStretch))
		l.leeway = max(l.leeway, min(leewayPerMillisecond*port.Cost(link.Length.Milliseconds()), port.MaxStretch))
	}
}

func (l *Layer) chargeSequenced(p *process, g *group, cost port.Cost) {
	if p.load != light && l.outrunsCongestion(g) {
		p.overrun += cost
	}
	l.addBacklog(p, cost)
}

func (l *Layer) consumed(p *process, cost port.Cost) {
	p.consumed += cost
	l.addBacklog(p, -cost)
}

func (l *Layer) addBacklog(p *process, cost port.Cost) {
	p.backlog = max(0, p.backlog+cost)
	l.judgeLoad(p)
}

// judgeLoad tells every site if the process's load has changed.
func (l *Layer) judgeLoad(p *process) {
	// What waits for a far site is not the process's fault, and a sender with a wide window has much of that.
	unread := p.backlog - min(p.queued, l.leeway)
	// A load that has been reached lasts until the backlog is a good deal lower.
	exceeds := func(limit port.Cost, reached bool) bool {
		if reached {
			limit -= congestedAbove - relievedBelow
		}
		return unread > limit+l.stretch && !p.exiting
	}
	now := light
	if exceeds(congestedAbove+l.maxHistory, p.load == full) && exceeds(congestedAbove, p.load != light) {
		now = full
	} else if exceeds(congestedAbove, p.load != light) {
		now = congested
	}
	if now == p.load {
		return
	}
	if p.load = now; now == light {
		p.overrun, p.overrunSeen, p.pacer = 0, 0, pacer{}
	}
	l.putCongestion(p)
	l.setCongestion(p.congestion())
}

func (p *process) congestion() congestion {
	return congestion{process: p.id, load: p.load, unread: p.backlog}
}

func (l *Layer) setCongestion(jam congestion) {
	i := slices.IndexFunc(l.congested, func(c congestion) bool { return c.process == jam.process })
	if i < 0 {
		i, l.congested = len(l.congested), append(l.congested, congestion{})
	}
	relieved := jam.load < l.congested[i].load
	if l.congested[i] = jam; jam.load == light {
		l.congested = slices.Delete(l.congested, i, i+1)
	}
	if relieved {
		l.reviewParked()
	}
}

// restateCongestion follows a new site view. Word that a process is congested, or has caught up, may have been dropped
// with the last view's packets. So each site says again which of its own are congested, and the others forget the rest.
// At the first level they forget at once, and look at parked credit only when the flush ends, by when they have heard.
// Above it the flush takes another lane, so word of process zero ends the list.
func (l *Layer) restateCongestion() {
	first := l.level == ids.FirstLevel
	l.congested = slices.DeleteFunc(l.congested, func(jam congestion) bool {
		return jam.process.Site != l.id && (first || !l.view.Has(jam.process.Site))
	})
	for i, jam := range l.congested {
		if l.congested[i].stale = jam.process.Site != l.id; jam.process.Site == l.id {
			p := l.local(jam.process)
			invariant.Check(p != nil && p.load != light, "credit is parked for a local process that is not congested")
			l.putCongestion(p)
		}
	}
	if !first {
		l.putCongestion(&process{id: ids.ProcessID{Site: l.id}})
	}
}

func (l *Layer) onCongestionRestated(by ids.SiteID) {
	l.congested = slices.DeleteFunc(l.congested, func(jam congestion) bool { return jam.stale && jam.process.Site == by })
	l.reviewParked()
}
