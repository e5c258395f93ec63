package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// step counts the attempts to end a round within a site view. Packets carry it. Two sites are never more than one step
// apart, because no attempt ends, either way, before every site has announced its GBCASTs.
type step uint64

// failureFlush is the step with which each site view begins: it ends the round that the view interrupted.
const failureFlush step = 0

// phase is how far this site has come in ending the round. It goes through open, announced, catchingUp, closing and
// ready. The first level knows nothing of scopes, so it closes first, and then announces. A failure flush starts at
// announced.
type phase uint8

const (
	announced  phase = iota // has told every site what it must know, and waits to hear the same from each
	ready                   // holds the outcome, and waits until every site does
	open                    // has heard of no GBCAST
	catchingUp              // holds nothing back yet, while laggards catch up with the histories that are concerned
	closing                 // holds back the casts that are concerned, and waits for those it has sent to be stable
)

// maxBackoff is how many times the patience with a silent site doubles, so that one that is only slow gets through.
const maxBackoff = 6

// attempt is what has been heard in this step about ending the round.
type attempt struct {
	called           bool     // another site wants to end it
	announced, ready siteSet  // the sites that have reached each of these phases
	volunteers       siteSet  // are sequencers that the round concerns
	actions          []action // the round's GBCASTs, each site's in its own order
	since            ticks    // when it was announced here, and then when all had been heard

	scope     *scope
	holding   bool // casts within the scope may not leave
	unflushed int  // the messages that have holdsRound set

	failure failureAttempt
}

// advanceRound takes the end of the round as far as it can go (§4.3.3). It runs in Drain, so that all the GBCASTs that
// are waiting share one flush.
func (l *Layer) advanceRound() {
	a, first := &l.attempt, l.level == ids.FirstLevel
	for len(l.peers) > 0 {
		heard, flushed := l.phase == announced && a.announced == l.everyone(), a.unflushed == 0
		switch {
		case l.phase == open && l.wantsRound() && first:
			a.scope = &scope{everyone: true}
			if l.close(); a.unflushed > 0 && !a.called { // otherwise the announcement follows at once, and implies this
				l.putToAll(recordClosing)
			}
		case l.phase == open && l.wantsRound(), l.phase == closing && flushed && first:
			l.announce()
		case heard && l.step == failureFlush:
			if !l.poolReports() {
				return
			}
		case heard && first:
			l.orderActions()
			l.becomeReady(&outcome{endsRound: true, actions: a.actions})
		case heard:
			l.orderActions()
			l.catchUp()
		case l.phase == catchingUp && flushed:
			l.close()
		case l.phase == closing && flushed && (l.coordinator() != l.self || a.ready|only(l.self) == l.everyone()):
			l.becomeReady(&outcome{endsRound: true, actions: a.actions})
		case l.phase == ready && a.ready == l.everyone():
			coordinated := l.outcome == nil
			if l.openNextRound(); coordinated {
				l.putToAll(recordVerdict)
			}
		default:
			return
		}
	}
}

func (l *Layer) wantsRound() bool {
	return l.attempt.called || len(l.gbcasts)+len(l.moves)+len(l.dir.condemned) > 0 || l.strangers.overdue
}

// announce sends this site's GBCASTs to all.
func (l *Layer) announce() {
	own := slices.Clip(l.gbcasts)
	if l.strangers.overdue {
		own = append(own, l.writeOff())
	}
	for _, m := range l.moves {
		own = append(own, action{from: ids.ProcessID{Site: l.id}, move: m})
	}
	l.attempt.actions = append(l.attempt.actions, own...)
	if l.sequencesWithin(l.attempt.actions) {
		l.attempt.volunteers |= only(l.self)
	}
	for p := range l.others() {
		for _, a := range own {
			l.putAction(p.rounds, recordAction, a)
		}
		l.putAnnounced(p.rounds)
	}
	l.attempt.announced |= only(l.self)
	l.phase, l.attempt.since = announced, l.now
	for _, h := range l.histories {
		l.acknowledgeNow(h)
	}
}

// orderActions breaks the tie between GBCASTs of one round by their sites' ranks.
func (l *Layer) orderActions() {
	actions := l.attempt.actions
	slices.SortStableFunc(actions, func(a, b action) int { return int(l.ranks[a.from.Site]) - int(l.ranks[b.from.Site]) })
	if len(actions) > 1 && actions[0].from.Site != actions[len(actions)-1].from.Site {
		l.marks.Hit(marks.BcastConcurrentGBCASTs)
	}
}

// sequencesWithin reports whether this site is the sequencer of a group that is in use, and that the GBCASTs concern.
func (l *Layer) sequencesWithin(actions []action) bool {
	if len(l.histories) == 0 {
		return false
	}
	s := l.scopeOf(actions)
	return slices.ContainsFunc(l.histories, func(h *history) bool { return h.sequencer == h.self && s.concernsHistory(h) })
}

// coordinator is the site that ends the round once all the others have pledged. If it falls silent, their casts wait
// for its removal. So it is a sequencer, for which they would wait anyway, if one has said that it is concerned.
// Otherwise it is the sender of the first GBCAST, which thereby delivers that a hop sooner.
func (l *Layer) coordinator() rank {
	for r := range l.attempt.volunteers.all() {
		return r
	}
	if len(l.attempt.actions) == 0 {
		return 0
	}
	return l.ranks[l.attempt.actions[0].from.Site]
}

// catchUp lets the senders go on while a laggard fetches its backlog, which could take far longer than the round.
func (l *Layer) catchUp() {
	a := &l.attempt
	l.phase, a.scope, a.since = catchingUp, l.scopeOf(a.actions), l.now
	for _, h := range l.histories {
		if len(h.entries) > 0 && a.scope.concernsHistory(h) {
			l.marks.Hit(marks.BcastCaughtUpFirst)
			l.holdRoundFor(h.entry(h.held))
		}
	}
}

// close stops the casts that the round concerns. Once every site's earlier ones are stable, each destination holds
// them and knows their places, which does the work of the paper's before list (§4.3.3).
func (l *Layer) close() {
	a := &l.attempt
	l.phase, a.holding = closing, true
	for _, m := range l.store {
		if m.sender != nil && a.scope.concerns(&m.cast) {
			l.holdRoundFor(m)
		}
	}
	for _, h := range l.histories {
		if m := h.latestOwn; m != nil && a.scope.concernsHistory(h) {
			l.holdRoundFor(m)
		}
	}
}

func (l *Layer) holdRoundFor(m *message) {
	m.holdsRound = true
	l.attempt.unflushed++
}

// holdsBack reports whether a cast must wait for the next round.
func (l *Layer) holdsBack(c *cast) bool {
	if !l.attempt.holding {
		return false
	}
	concerned := l.attempt.scope.concerns(c)
	if !concerned {
		l.marks.Hit(marks.BcastPassedRound)
	} else if len(c.To.Groups) > 0 && !l.dir.addresses(c.To, c.from) {
		l.marks.Hit(marks.BcastOutsiderWaited)
	}
	return concerned
}

// becomeReady binds this site to an outcome. One that concerns everyone is acted on by whoever hears that all are
// bound. Any other is left to the coordinator, so that the attempt can still be given up.
func (l *Layer) becomeReady(o *outcome) {
	invariant.Check(l.attempt.announced == l.everyone() && l.attempt.unflushed == 0,
		"a site is ready to end a round before it has heard every site, and flushed")
	o.view, o.level = l.view, l.level
	l.phase = ready
	l.attempt.ready |= only(l.self)
	if o.concernsEveryone() {
		l.outcome = o
		l.putToAll(recordReady)
	} else if l.pledge = o; l.coordinator() != l.self {
		d := l.peers[l.coordinator()].rounds
		d.tail = l.begin(d, recordReady, 0)
	}
}

func (l *Layer) openNextRound() {
	invariant.Check(l.phase == ready, "a round opens before the last one has an outcome")
	l.endRound()
	invariant.Check(len(l.dir.sites) == len(l.peers) && l.dir.ranks[l.id] == l.self,
		"a round opens with other sites than the site view's")
	l.nextStep(0)
}

// watchRound gives up an attempt for which casts are held back, if a site has fallen silent since it answered. Any site
// may that has not pledged, because the round cannot end without its pledge.
func (l *Layer) watchRound() {
	if waited := l.now - l.attempt.since; l.phase == open && waited >= 2 || waited >= l.failAfter {
		l.interrupted = false // the GBCASTs' senders have gone, or they wait for a site and not for a turn
	}
	if l.level == ids.FirstLevel || l.phase != catchingUp && l.phase != closing {
		return
	}
	l.alarms.Poll = true
	for p := range l.others() {
		link := l.linkTo(p.id)
		patience := (2*l.tick + 2*link.RoundTrip) << min(l.givenUp, maxBackoff)
		if min(link.Quiet, l.elapsed(l.attempt.since+1)) >= patience {
			l.marks.Hit(marks.BcastRoundGivenUp)
			l.giveUp()
			l.putToAll(recordVerdict)
			return
		}
	}
}

// giveUp lets the casts go on. The GBCASTs are announced again, and hold nothing back until every site has answered.
func (l *Layer) giveUp() {
	l.pledge = nil
	l.nextStep(l.givenUp + 1)
}

func (l *Layer) nextStep(givenUp int) {
	l.sealAll()
	l.resetAttempt()
	l.interrupted = l.interrupted && l.step == failureFlush
	l.step, l.phase, l.givenUp = l.step+1, open, givenUp
	if !l.started {
		l.start()
	}
	l.sendHeldBack()
	l.admitWaiting()
}

func (l *Layer) resetAttempt() {
	if l.attempt.unflushed > 0 {
		for _, m := range l.store {
			m.holdsRound = false
		}
		for _, h := range l.histories {
			for m := range h.all() {
				m.holdsRound = false
			}
		}
	}
	l.attempt = attempt{since: l.now}
}
