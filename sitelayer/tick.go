package sitelayer

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// TickEvery is how often Tick must be called.
func TickEvery(failAfter time.Duration) time.Duration { return min(failAfter/20, 100*time.Millisecond) }

// moment is a reading of the clock.
type moment time.Duration

// clock counts the time for which this site has been listening. A site that is paused or starved of processor time
// cannot tell whether its peers were silent meanwhile, so that time is held against nobody.
type clock struct {
	now    moment
	last   ids.Time // of the latest input
	period moment   // when the latest round of hellos began; see helloEvery

	ticked ids.Time
	late   time.Duration // by how much ticks have lately been, on average
}

// tick counts a long pause as a short one, so that only a lasting shortage of processor time adds up.
func (c *clock) tick(now ids.Time, every time.Duration) {
	if c.ticked != 0 {
		c.late += (min(max(now.Sub(c.ticked)-every, 0), every/2) - c.late) / 8
	}
	c.ticked = now
}

// overload is what this site's waits for the processor add to a round trip, beyond slack. Small windows and segments
// would shorten no queue then, and would cost more of that time.
// On a crowded machine a round trip has been about six times the mean lateness, and a window needs twice that.
func (c *clock) overload() time.Duration { return max(12*c.late-slack, 0) }

func (l *Layer) since(m moment) time.Duration { return time.Duration(l.clock.now - m) }

func (l *Layer) advance(now ids.Time) {
	gap := now.Sub(l.clock.last)
	if gap <= 0 {
		return
	}
	l.clock.last = now
	l.clock.now += moment(min(gap, 3*TickEvery(l.FailAfter)))
	if gap >= l.FailAfter/2 {
		l.resume()
	}
}

// resume follows a pause of this site so long that the peers will have dropped their connections to it. Their silence
// is then no sign of failure, so each gets a whole FailAfter to answer. It gets that once: a starved site, which
// pauses again and again, would otherwise vouch for a dead peer for ever, and nobody could remove that peer.
func (l *Layer) resume() {
	l.Marks.Hit(marks.SiteOwnPause)
	now := l.clock.now
	for _, k := range l.active {
		switch {
		case k.excused:
		case k.reachable:
			k.confirmed, k.heard = now, now
		case !k.down:
			k.await(now)
		}
		if k.reachable && !k.out.excused {
			k.out.progressed = now
		}
		k.excused, k.out.excused = true, k.out.flight.len > 0
		l.ask(k)
	}
}

// largeCluster is the number of links above which a site speaks less often on each.
const largeCluster = 16

// helloEvery is longer in a large cluster, where hellos are most of an idle site's work.
func (l *Layer) helloEvery() time.Duration {
	if len(l.active) > largeCluster {
		return l.FailAfter / 4
	}
	return l.FailAfter / 8
}

// Tick lets time pass.
func (l *Layer) Tick(now ids.Time) {
	l.advance(now)
	l.clock.tick(now, TickEvery(l.FailAfter))
	l.dead.told = l.dead.told[:0]
	newPeriod := l.since(l.clock.period) >= l.helloEvery()
	if newPeriod {
		l.clock.period = l.clock.now
	}
	for _, k := range l.active {
		if newPeriod && (k.via != nil || k.doubted > 0) {
			k.owesProbe = true
			l.schedule(k)
		}
		if k.gauge.age(l.clock.now, k.out.backlog.len > 0) {
			l.hint(k, hintDipping)
		}
		l.keepAlive(k)
		l.doubtRoute(k)
	}
	l.parkStrangers()
	l.stale = true
	l.assess()
	l.diagnose()
	l.publish()
}

// keepAlive sends the hellos that are due. They demand an answer if an echo or an acknowledgement is late, or to
// time the round trip.
func (l *Layer) keepAlive(k *link) {
	every := l.helloEvery()
	overdue := l.since(k.confirmed) >= every*3/2 || !k.answered
	switch {
	case !k.down && (overdue || l.waited(k) >= TickEvery(l.FailAfter) || l.wantsSample(k)):
		l.ask(k)
	case l.since(k.greeted) >= every:
		k.asks = k.asks || overdue
		l.greet(k)
	}
	// Redial a silent connection. One that has never brought a frame gets twice as long, because whatever delayed the
	// last one, such as a busy peer, may delay it too.
	if k.connected && l.since(k.heard) >= l.FailAfter/2 && (k.heard >= k.dialled || l.since(k.dialled) >= l.FailAfter) {
		l.Marks.Hit(marks.SiteRedialled)
		k.dialled = l.clock.now
		l.effects.Redial = append(l.effects.Redial, k.peer)
	}
}
