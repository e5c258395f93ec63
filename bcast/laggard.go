package bcast

import (
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// A minority of a group may fall behind its sequenced casts, up to a bound. There it slows the senders, and stays if it
// keeps half of the pace that they had. Otherwise it is removed: the site if it does not hold the casts, the process if
// it does not consume them. So is a site for which a change of view has waited for FailAfter.

// drainedBelow is the queue under which a link counts as having delivered its backlog.
const drainedBelow = 1 << 10

// Laggard is a site that must be removed, because too much waits for it.
type Laggard struct {
	Site ids.SiteID
	Why  string
}

// strain is what the sequencer knows of its laggards.
type strain struct {
	gained  port.Cost // numbered in this tick
	blocked bool      // a cast has had to wait for room in this tick

	// A change of view waits for the casts up to urgedTo.
	urgedTo          number
	urgedSince, last ticks
}

// pacer compares a laggard's pace with that of the senders.
type pacer struct {
	pace port.Cost // theirs for each tick, before the laggard slowed them

	// The trial, which begins when it does slow them.
	tried, blocked ticks
	followed       port.Cost // by the laggard, in all, at the beginning
}

// lapse is one tick in the life of a laggard.
type lapse struct {
	gained, followed port.Cost // by the senders in this tick, and by the laggard in all
	behind           bool      // by a good part of the bound
	blocked          bool      // the senders have waited for it
}

// tooSlow takes each tick. A trial lasts for FailAfter, so that a site which has only paused gets the time to show it.
func (p *pacer) tooSlow(t lapse, failAfter ticks) bool {
	switch {
	case !t.behind || p.tried == 0 && !t.blocked:
		*p = pacer{pace: (p.pace + t.gained) / 2}
		return false
	case p.tried == 0:
		p.pace, p.followed = max(p.pace, t.gained), t.followed
	}
	if p.tried++; t.blocked {
		p.blocked++
	}
	if p.tried <= failAfter {
		return false
	}
	slow := 2*p.blocked > failAfter && 2*(t.followed-p.followed) < p.pace*port.Cost(failAfter)
	*p = pacer{pace: p.pace, tried: 1, followed: t.followed}
	return slow
}

// pacesetters is how many member sites the senders always wait for. Fewer than a majority are not taken as the measure
// of the rest, or a sequencer with a thin link would find everybody slow.
func pacesetters(g *group) int {
	n := g.sites.count()
	return max(g.resilience.Holders(n), n/2+1)
}

func (l *Layer) watchHistories() {
	for _, h := range l.histories {
		if h.self == h.sequencer {
			l.paceSites(h)
		}
		switch {
		case !h.holdsUpGBCAST():
		case h.self == h.sequencer:
			l.onUrge(h)
		default:
			l.putAbout(h.sequencer, recordUrge, h.historyID)
		}
	}
}

func (l *Layer) paceSites(h *history) {
	led := h.total(h.heldBy(pacesetters(h.of)))
	for r := range (h.sites &^ only(h.self)).all() {
		followed := h.total(h.at[r].held)
		if h.at[r].pacer.tooSlow(lapse{h.gained, followed, led-followed > l.maxHistory/4, h.blocked}, l.failAfter) {
			l.accuse(r, marks.BcastSiteTooSlow, fmt.Sprintf("it keeps less than half the pace of the sequenced casts to %q", h.group))
		}
	}
	h.gained, h.blocked = 0, len(h.numbers) > 0
}

// holdsUpGBCAST reports whether the round, or a GBCAST of this site, waits for a cast in the history to be stable.
func (h *history) holdsUpGBCAST() bool {
	for m := range h.all() {
		if m.holdsRound || m.generation != nil && m.generation.holdsUpGBCAST() {
			return true
		}
		for _, g := range m.awaitedBy {
			if g.holdsUpGBCAST() {
				return true
			}
		}
	}
	return false
}

// onUrge hears, at each tick, from a site at which a change of view waits for the history.
func (l *Layer) onUrge(h *history) {
	if h.self != h.sequencer {
		return
	}
	if h.stable >= h.urgedTo || l.now-h.last > l.failAfter/2 {
		h.urgedTo, h.urgedSince = h.held, l.now
	}
	if h.last = l.now; l.now-h.urgedSince < l.failAfter || h.heldBy(h.sites.count()/2+1) < h.urgedTo {
		return
	}
	for r := range h.sites.all() {
		if h.at[r].held < h.urgedTo {
			l.accuse(r, marks.BcastSiteHeldUpView,
				fmt.Sprintf("it is so far behind the sequenced casts to %q that it holds up a view change", h.group))
		}
	}
	h.urgedSince = l.now
}

// watchFailureFlush finds the sites whose links are still busy with their part of the pooled histories.
func (l *Layer) watchFailureFlush() {
	behind := &l.attempt.failure.behind
	for r := range behind.all() {
		if l.attempt.ready.has(r) || l.linkTo(l.peers[r].id).Queued < drainedBelow {
			*behind &^= only(r)
		}
	}
	if (l.now-l.attempt.since)%l.failAfter != 0 || 2*behind.count() >= len(l.peers) {
		return
	}
	for r := range behind.all() {
		l.accuse(r, marks.BcastSiteHeldUpFlush, "it is so far behind some sequenced casts that it holds up a view change")
	}
}

// accuse spares everybody just after a stall. The outage began FailAfter before the clock stopped, and links heal one by
// one, so the last to heal would seem to have lagged for all that time.
func (l *Layer) accuse(r rank, mark marks.Mark, why string) {
	if l.now < l.blameFrom {
		return
	}
	l.marks.Hit(mark)
	if site := l.peers[r].id; !slices.ContainsFunc(l.alarms.Laggards, func(x Laggard) bool { return x.Site == site }) {
		l.alarms.Laggards = append(l.alarms.Laggards, Laggard{site, why})
	}
}

// watchConsumers keeps the other sites informed of the local processes that are congested, and ends those too slow.
func (l *Layer) watchConsumers() {
	var slow []*process
	for _, jam := range l.congested {
		p := l.local(jam.process)
		if p == nil || l.level == ids.FirstLevel {
			continue
		}
		if l.now%l.electEvery() == 0 {
			l.putCongestion(p)
		}
		t := lapse{p.overrun - p.overrunSeen, p.consumed, p.overrun > l.maxHistory/4, p.load == full}
		if p.overrunSeen = p.overrun; p.pacer.tooSlow(t, l.failAfter) {
			slow = append(slow, p)
		}
	}
	for _, p := range slow {
		l.marks.Hit(marks.BcastProcessTooSlow)
		l.dismiss(p, port.SlowConsumer, "it consumed sequenced casts at less than half the pace of the rest of its group")
	}
}
