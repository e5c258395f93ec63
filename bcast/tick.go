package bcast

import "time"

// ticks counts calls of Tick.
type ticks int

// timing is the only clock that a Layer has. It stands still while the site lacks a majority, since nobody is to blame
// for what waits then.
type timing struct {
	now, failAfter ticks
	blameFrom      ticks // no site is accused of lagging before this
	tick           time.Duration
}

func (t *timing) elapsed(since ticks) time.Duration { return time.Duration(t.now-since) * t.tick }

// Alarms is what the caller must do after a Tick, besides the effects.
type Alarms struct {
	Laggards []Laggard // have these sites removed
	Poll     bool      // ask every site for a sign of life, so that Link.Quiet tells who is silent
}

// Tick lets time pass.
func (l *Layer) Tick() Alarms {
	if !l.stalled && len(l.peers) > 0 {
		l.passTime()
	}
	alarms := l.alarms
	l.alarms = Alarms{}
	return alarms
}

func (l *Layer) passTime() {
	l.now++
	l.measureStretch()
	l.excuseStuckLinks()
	if l.step == failureFlush {
		l.watchFailureFlush()
		return
	}
	l.strangers.tick()
	l.watchRound()
	l.watchConsumers()
	l.watchHistories()
	if l.now%l.electEvery() == 0 {
		l.dropIdleHistories()
		l.elect()
	}
}
