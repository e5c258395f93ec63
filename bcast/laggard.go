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
// it does not consume them.

// trialStep is how much of one cast earns a site another FailAfter. Nobody sees it make progress within a cast.
const trialStep = 4 << 20

// Laggard is a site that must be removed, because too much waits for it.
type Laggard struct {
	Site ids.SiteID
	Why  string
}

// strain is what a history knows of its laggards. Outside a failure flush only the sequencer judges them.
type strain struct {
	gained  port.Cost // numbered in this tick
	blocked bool      // a cast has had to wait for room in this tick

	latestOfSize [port.MaxPayload>>20 + 1]number // by whole MiB

	holdup
}

// trial is how long a site is watched before it is judged.
func (h *history) trial(failAfter ticks) ticks {
	largest := len(h.latestOfSize) - 1
	for largest > 0 && h.latestOfSize[largest] <= h.stable {
		largest--
	}
	return failAfter + failAfter*ticks(largest)/(trialStep>>20)
}

// pacer compares a laggard's pace with that of the senders.
type pacer struct {
	pace port.Cost // theirs for each tick, before the laggard slowed them

	// While it has been behind and has not yet slowed them. One tick alone says little if the casts are large.
	trailed ticks
	gained  port.Cost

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

// tooSlow takes each tick. A trial lasts a while, so that a site which has only paused gets the time to show it.
func (p *pacer) tooSlow(t lapse, trial ticks) bool {
	if !t.behind {
		*p = pacer{pace: (p.pace + t.gained) / 2}
		return false
	}
	if p.tried == 0 {
		if p.trailed > 4*trial { // or a long idle spell would erase their pace
			p.trailed, p.gained = p.trailed/2, p.gained/2
		}
		p.trailed, p.gained = p.trailed+1, p.gained+t.gained
		mean := p.gained / port.Cost(p.trailed)
		if !t.blocked {
			p.pace = mean
			return false
		}
		p.pace, p.followed = max(p.pace, mean), t.followed
	}
	if p.tried++; t.blocked {
		p.blocked++
	}
	if p.tried <= trial {
		return false
	}
	slow := 2*p.blocked > trial && 2*(t.followed-p.followed) < p.pace*port.Cost(trial)
	*p = pacer{pace: p.pace, tried: 1, followed: t.followed}
	return slow
}

// pacesetters is how many member sites the senders always wait for. Fewer than a majority are not taken as the measure
// of the rest, or a sequencer with a thin link would find everybody slow.
func pacesetters(g *group) int {
	return max(g.resilience.Holders(g.sites.count()), g.sites.majority())
}

func (l *Layer) watchHistories() {
	for _, h := range l.histories {
		if h.self == h.sequencer {
			l.paceSites(h)
		} else if !h.small() && h.sites.has(h.self) && h.lags(l.now, 2) {
			l.putHolds(h, h.sites) // or, if the sequencer fails, each site would send every other the laggard's backlog
		}
		l.fetchLateBodies(h)
		l.acknowledgeNow(h)
		switch {
		case !h.holdsUpGBCAST():
		case h.self == h.sequencer:
			l.onUrge(h)
		default:
			l.putAbout(h.sequencer, recordUrge, h.historyID)
		}
	}
}

// lags reports whether some member site has lacked a cast for so long.
func (h *history) lags(now, since ticks) bool {
	return len(h.entries) > 0 && now-h.entries[0].at >= since
}

func (l *Layer) isFull(h *history) bool { return h.total(h.held)-h.dropped >= l.maxHistory }

func (l *Layer) paceSites(h *history) {
	led, trial := h.total(h.heldBy(pacesetters(h.of))), h.trial(l.failAfter)
	for r := range (h.sites &^ only(h.self)).all() {
		followed := h.total(h.at[r].held)
		t := lapse{h.gained, followed, led-followed > l.maxHistory/4, h.blocked}
		if h.at[r].pacer.tooSlow(t, trial) {
			why := fmt.Sprintf("it keeps less than half the pace of the sequenced casts to %q", h.group)
			l.accuse(l.peers[r].id, marks.BcastSiteTooSlow, why)
		}
	}
	h.gained, h.blocked = 0, len(h.numbers) > 0 && l.isFull(h)
}

// excuseStuckLinks leaves them to the site layer, since this site's own end may be at fault. A peer gets FailAfter to
// catch up once its link has been mended or relayed.
func (l *Layer) excuseStuckLinks() {
	for p := range l.others() {
		if l.linkTo(p.id).Stuck {
			p.blameFrom = l.now + l.failAfter
		}
	}
}

// accuse spares everybody just after a stall. The outage began FailAfter before the clock stopped, and links heal one
// by one, so the last to heal would seem to have lagged for all that time.
func (l *Layer) accuse(site ids.SiteID, mark marks.Mark, why string) {
	if l.now < max(l.blameFrom, l.peers[l.ranks[site]].blameFrom) {
		return
	}
	l.marks.Hit(mark)
	if !slices.ContainsFunc(l.alarms.Laggards, func(x Laggard) bool { return x.Site == site }) {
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
