package views

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// Layer is the view protocol of one site incarnation. It is not safe for concurrent use.
//
// Inputs mostly note what they are told. What follows from it is worked out in step, from the present state alone, so
// it does not matter in which order a site learns things.
type Layer struct {
	cfg     Config
	now     ids.Time
	touched bool // there has been input since the last Drain

	record
	founding Founding // that of the latest view, or else of an earlier incarnation
	state    State
	ending   string // why the state is, or is about to be, final
	member   bool   // this incarnation is in the latest view, and has installed it

	roster
	quorate     bool     // as in standing
	hadMajority bool     // losing it from now on is a stall
	removeAfter ids.Time // no suspect is removed sooner
	foundAfter  ids.Time // no part is taken in a founding sooner
	strayUntil  ids.Time // when a site that finds only another cluster gives up

	attempt    *attempt // nil unless this site is trying to decide the next view
	rival      rivalry
	fetch      fetch
	raise      ids.Level // what an operator has asked for here, since the latest view
	expulsions expulsions
	penalty    Penalty
	pacing
	departure

	out output
}

// New returns a layer that has met no other site. It fails if the record cannot be read.
func New(cfg Config, now ids.Time) (*Layer, error) {
	if cfg.FailAfter <= 0 || cfg.NewFounding == 0 || cfg.Expect < 0 || cfg.Expect > ids.MaxSites {
		return nil, fmt.Errorf("views: FailAfter and NewFounding must be set, and Expect must be from 0 to %d", ids.MaxSites)
	}
	if cfg.Levels = cfg.Levels.Filled(); cfg.Levels.Speaks > ids.TopLevel || cfg.Levels.Founds > cfg.Levels.Speaks {
		return nil, fmt.Errorf("views: a site speaks at most level %d, and founds at none above its own", ids.TopLevel)
	}
	l := &Layer{cfg: cfg, now: now, touched: true, founding: cfg.Founding, removeAfter: now, roster: newRoster()}
	l.penalty = cfg.Penalty
	switch {
	case cfg.Durable && cfg.Record != nil:
		var err error
		if l.record, err = decodeRecord(cfg.Record, cfg.Self, cfg.Levels.Speaks); err != nil {
			return nil, fmt.Errorf("cannot use the record in the data directory: %w", err)
		}
		l.out.viewStored, l.out.handedOut = l.latest() != nil, l.votes()
	case cfg.Durable:
		// The identity is stored before any site hears of this one, so every seat that it is given will have an heir.
		l.disk, l.out.changed = diskID(cfg.NewFounding), true
	}
	if e := l.latest(); e != nil {
		l.founding = e.founding
	}
	l.out.released.founding, l.out.released.level = l.founding, l.viewLevel()
	l.foundAfter, l.strayUntil = now.Add(cfg.ListenFor), now.Add(2*cfg.FailAfter)
	return l, nil
}

func (l *Layer) touch(now ids.Time) { l.now, l.touched = now, true }

// Tick lets time pass. Call it at least ten times in each FailAfter.
func (l *Layer) Tick(now ids.Time) {
	l.touch(now)
	l.forgetStrangers()
}

// Receive takes a message. An error means that it was malformed or senseless, and was dropped.
func (l *Layer) Receive(now ids.Time, from ids.SiteID, body []byte) error {
	m, err := decode(body, l.cfg.Levels.Speaks)
	switch {
	case err != nil:
		return fmt.Errorf("view message from %s: %w", from, err)
	case from == l.cfg.Self:
		return errors.New("view message from this very site")
	case m.kind == kindInquire && m.ballot.site != from, m.kind == kindPropose && m.proposal.ballot.site != from:
		return fmt.Errorf("view message from %s under another site's ballot", from)
	case l.state.Final():
		return nil
	case l.contradicts(m):
		return fmt.Errorf("view message from %s that contradicts the views known here", from)
	}
	l.touch(now)
	p := l.peer(from)
	p.standing, p.known = m.standing, true

	switch m.kind {
	case kindGreeting:
		p.owed = true
		l.askAgain(p)
	case kindInquire, kindPropose:
		p.request = m
	case kindPromise, kindAck, kindOutbid:
		l.count(from, m)
	case kindCommit, kindLog:
		l.receiveLog(p, m)
	case kindFetch:
		l.sendLog(p, kindLog)
	case kindChallenge, kindDefend, kindNameTaken, kindFull:
		l.receiveDispute(p, m)
	case kindExpel:
		if l.current(m.standing) {
			l.noteExpulsion(from, m)
		}
	}
	return nil
}

// step does all that the present state calls for.
func (l *Layer) step() {
	if l.state.Final() {
		return
	}
	l.assess()
	l.watchOtherClusters()
	for !l.state.Final() && !l.removed && !l.out.abstaining {
		// A commit may leave more to do at once, and in a view of one site no message would come to prompt it.
		before := l.viewID()
		l.answerRequests()
		l.weighExpulsions()
		l.manage()
		if l.viewID() == before {
			break
		}
		l.assess()
	}
	l.depart()
	if !l.state.Final() {
		l.catchUp()
		l.turnAway()
	}
	l.announce()
}

// assess notes whether this site has a majority.
func (l *Layer) assess() {
	if l.state.Final() || l.removed {
		return
	}
	was := l.quorate
	switch e := l.latest(); {
	case e == nil:
		l.quorate = l.founder() && l.enoughFounders()
		return
	case l.member:
		l.quorate = l.present(e) >= e.majority()
	default:
		l.quorate = !l.leaving && e.entitles(l.cfg.Self, l.disk) && l.present(e) >= e.majority()
	}

	// Links heal, and sites restart, at different moments. Those that come a little late are not to be removed for it.
	if l.quorate && !was && (l.hadMajority || !l.member) {
		l.removeAfter = l.now.Add(l.cfg.FailAfter)
	}
	switch {
	case !l.member:
	case l.quorate:
		if l.state == Stalled && l.hadMajority {
			l.cfg.Marks.Hit(marks.ViewsResumed)
		}
		l.state, l.hadMajority = Primary, true
	default:
		if l.state == Primary {
			l.cfg.Marks.Hit(marks.ViewsStalled)
		}
		l.state = Stalled
	}
}

func (l *Layer) standing() standing {
	s := standing{
		founding: l.founding, disk: l.disk, member: l.member, quorate: l.quorate && !l.out.abstaining,
		leaving: l.leaving || l.damped(),
	}
	if e := l.latest(); e != nil {
		s.view, s.ancestors = e.id, e.ancestors
	} else if l.founder() {
		s.expect = l.cfg.Expect
	}
	return s
}

// standingFor tells a site of the wish for a level only if it speaks that level.
func (l *Layer) standingFor(p *peer) standing {
	s := l.standing()
	if p.levels.Speaks >= l.raise {
		s.raise = l.raise
	}
	return s
}

// announce keeps every reachable site up to date with this one's standing.
func (l *Layer) announce() {
	for _, p := range l.reached {
		switch {
		case !p.greeted:
			p.greeted = true
			l.markDamping()
			l.send(p, message{kind: kindGreeting})
		case p.owed || p.told != l.standingFor(p):
			l.send(p, message{kind: kindHello})
		}
	}
}

// end makes the state final.
func (l *Layer) end(s State, why string) {
	if s == Excluded {
		why += l.penalize()
	}
	l.state, l.ending = s, why
	l.member, l.quorate, l.attempt = false, false, nil
	l.leaving = true // so that the last standing sent does not read as a request to join
}
