package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// step counts the rounds within a site view. Packets carry it, and two sites are never more than one step apart.
type step uint64

// failureFlush is the step with which each site view begins: it ends the round that the view interrupted.
const failureFlush step = 0

// phase is how far this site has come in ending the round. A round goes through open, closing, flushed and ready. A
// failure flush starts at flushed.
type phase uint8

const (
	flushed phase = iota // has told every site what it must know, and waits to hear the same from each
	ready                // holds the outcome, and waits until every site does
	open                 // admits casts
	closing              // admits none, and waits for its own to be stable
)

// attempt is what has been heard in this step about ending the round.
type attempt struct {
	flushed, ready siteSet  // the sites that have reached each of these phases
	actions        []action // the round's GBCASTs, each site's in its own order
	failure        failureAttempt
}

// outcome is all that is needed to end a round. No site acts on it until every site holds it, which makes a GBCAST
// uniform: if any site delivered it, each survivor can.
type outcome struct {
	view    ids.SiteView // in which it was reached; its sites are those of the next round
	flush   bool         // it ends a failure flush, and so has no GBCASTs
	actions []action
	rescued []*message
	finals  []finalPriority
}

// advanceRound takes the end of the round as far as it can go (§4.3.3). It runs in Drain, so that all the GBCASTs that
// are waiting share one flush.
func (l *Layer) advanceRound() {
	everyone := firstSites(len(l.peers))
	for len(l.peers) > 0 {
		switch {
		case l.phase == open && (len(l.gbcasts) > 0 || l.strangers.overdue || len(l.dir.condemned) > 0):
			l.phase = closing
			if l.outstanding > 0 { // otherwise recordFlushed follows at once, and implies this
				l.putToAll(recordClosing)
			}
		case l.phase == closing && l.outstanding == 0:
			l.announceFlushed()
		case l.phase == flushed && l.attempt.flushed == everyone:
			if l.step != failureFlush {
				l.becomeReady(&outcome{actions: l.orderActions()})
			} else if !l.poolReports() {
				return
			}
		case l.phase == ready && l.attempt.ready == everyone:
			l.openNextRound()
		default:
			return
		}
	}
}

func (l *Layer) onClosing() {
	if l.phase == open {
		l.phase = closing
	}
}

// announceFlushed says that all this site's messages are stable. Once every site has said so, each destination has
// delivered the whole round, which does the work of the paper's before list (§4.3.3).
func (l *Layer) announceFlushed() {
	invariant.Check(l.origins[l.self].stable == l.lastSeq, "a site flushes while a message of its own is unstable")
	own := l.gbcasts
	if l.strangers.overdue {
		own = append(slices.Clip(own), l.writeOff())
	}
	for p := range l.others() {
		for _, a := range own {
			l.putAction(p, a)
		}
	}
	l.putToAll(recordFlushed)
	l.attempt.actions = append(l.attempt.actions, own...)
	l.attempt.flushed |= only(l.self)
	l.phase = flushed
}

// orderActions breaks the tie between GBCASTs of one round by their sites' ranks.
func (l *Layer) orderActions() []action {
	actions := l.attempt.actions
	slices.SortStableFunc(actions, func(a, b action) int { return int(l.ranks[a.from.Site]) - int(l.ranks[b.from.Site]) })
	if len(actions) > 1 && actions[0].from.Site != actions[len(actions)-1].from.Site {
		l.marks.Hit(marks.BcastConcurrentGBCASTs)
	}
	return actions
}

func (l *Layer) becomeReady(o *outcome) {
	invariant.Check(l.phase == flushed && l.attempt.flushed == firstSites(len(l.peers)),
		"a site is ready to end a round before every site has flushed")
	o.view = l.view
	l.outcome, l.phase = o, ready
	l.attempt.ready |= only(l.self)
	l.putToAll(recordReady)
}

func (l *Layer) openNextRound() {
	invariant.Check(l.phase == ready && l.outcome.view.ID == l.view.ID, "a round opens before the last one has an outcome")
	l.endRound()
	invariant.Check(len(l.dir.sites) == len(l.peers) && l.dir.ranks[l.id] == l.self,
		"a round opens with other sites than the site view's")
	for p := range l.others() {
		l.seal(p)
	}
	l.step++
	l.phase, l.attempt = open, attempt{}
	if !l.started {
		l.start()
	}
	l.advanceAll()
	l.admitWaiting()
}

// endRound acts on the outcome: the round's last messages, then its GBCASTs, then the failures.
func (l *Layer) endRound() {
	o := l.outcome
	l.outcome = nil
	l.deliverRemaining(o)
	l.forgetRound()

	for _, a := range o.actions {
		if a.from.Site == l.id && !a.isWriteOff() {
			invariant.Check(len(l.gbcasts) > 0 && l.gbcasts[0] == a, "a site's own GBCASTs are delivered out of order")
			l.processes[shift(&l.gbcasts).from.Number].gbcasts--
		}
	}
	gone := &port.Departed{Processes: l.perform(o.actions)}
	if !o.flush {
		clear(l.dir.condemned)
	}
	if !slices.EqualFunc(l.dir.sites, o.view.Sites, func(s siteRecord, id ids.SiteID) bool { return s.id == id }) {
		gone.Sites = l.changeSites(o.view.Sites)
	}
	if len(gone.Processes)+len(gone.Sites) > 0 {
		for _, p := range l.concerned {
			l.notify(p, gone)
		}
	}
	if len(l.congested) > 0 && slices.ContainsFunc(o.actions, action.quits) {
		l.reviewParked()
	}
	l.forgetStrangers()
	l.dir.round++
}

// forgetRound drops all the round's messages, which every remaining destination now holds. Casts that have not left
// this site stay for the next round.
func (l *Layer) forgetRound() {
	for _, m := range l.sortedStore() {
		l.forget(l.labels[m.Label], m)
	}
	unsent := 0
	for name, q := range l.labels {
		unsent += len(q.unsent)
		if len(q.unsent) == 0 {
			delete(l.labels, name)
		}
		*q = label{name: name, unsent: q.unsent, unsentABCASTs: q.unsentABCASTs}
	}
	invariant.Check(l.outstanding == unsent, "a cast that was admitted is neither sent nor waiting")
	clear(l.delayed)
	clear(l.origins[:len(l.dir.sites)])
	l.lastSeq = 0
}
