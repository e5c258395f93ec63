package views

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// attempt is one ballot of this site. It is an inquiry until it has an entry, which then never changes.
type attempt struct {
	proposal
	asked    map[ids.SiteID]bool
	answered map[ids.SiteID]bool
	votes    map[string]bool // by name, for two incarnations may speak for one seat
	reported []report        // what the inquiry has turned up
	repeatAt ids.Time
}

// report is the last proposal that a site had acknowledged when it answered an inquiry.
type report struct {
	proposal
	by string // the name of its seat
}

// manage takes the decision on the next view as far as it can go now.
func (l *Layer) manage() {
	if a := l.attempt; a != nil && l.promised.compare(a.ballot) > 0 {
		l.outbid(l.promised)
	}
	if l.attempt == nil || l.attempt.entry == nil {
		l.inquire()
	}
	switch a := l.attempt; {
	case a == nil:
	case a.entry != nil && l.carried():
		l.commit(a.entry, len(a.votes) == 1)
	default:
		l.canvass()
	}
}

// inquire starts, gives up or concludes the part of an attempt that comes before its proposal.
func (l *Layer) inquire() {
	manages := l.manages()
	if !manages && !l.salvages() {
		l.attempt = nil
		return
	}
	if l.attempt == nil {
		l.open()
	}
	if l.attempt == nil || l.attempt.entry != nil {
		return
	}
	if e := l.decided(); e != nil {
		l.commit(e, false)
	} else if manages && l.carried() {
		l.concludeInquiry()
	}
}

// open starts an attempt if the view needs changing.
func (l *Layer) open() {
	if l.yielding() {
		return
	}
	e := l.latest()
	next, cautious := l.nextView()
	if next == nil && l.acknowledged.entry == nil {
		l.contestJoiners()
		return
	}
	oldest := e != nil && e.seats[0].id == l.cfg.Self
	// A proposal cannot be taken back. So before one that removes a suspect even the oldest site inquires, which shows
	// that it is not itself the one being cut off.
	if oldest && !cautious && l.promised == (ballot{}) && l.rival.ballot == (ballot{}) {
		l.begin(proposal{ballot: ballot{site: l.cfg.Self}, entry: next})
		return
	}
	if e != nil && !oldest {
		l.cfg.Marks.Hit(marks.ViewsTakeover)
	}
	l.begin(proposal{ballot: ballot{round: max(l.promised.round, l.rival.ballot.round) + 1, site: l.cfg.Self}})
}

// begin starts a phase, with this site's own vote.
func (l *Layer) begin(p proposal) {
	l.attempt = &attempt{
		proposal: p, repeatAt: l.now.Add(l.cfg.FailAfter),
		asked: map[ids.SiteID]bool{}, answered: map[ids.SiteID]bool{}, votes: map[string]bool{},
	}
	request := l.attempt.request()
	answer := l.vote(&request)
	invariant.Check(answer.kind != kindOutbid, "a manager has promised a higher ballot than its own")
	answer.standing = l.standing()
	l.count(l.cfg.Self, &answer)
}

func (a *attempt) request() message {
	if a.entry == nil {
		return message{kind: kindInquire, ballot: a.ballot}
	}
	return message{kind: kindPropose, proposal: a.proposal}
}

// canvass asks each voter in reach that has not been asked.
func (l *Layer) canvass() {
	a := l.attempt
	if l.now >= a.repeatAt && !l.out.holding() {
		clear(a.asked)
		a.repeatAt = l.now.Add(l.cfg.FailAfter)
	}
	for _, p := range l.reached {
		if !a.asked[p.id] && !a.answered[p.id] && l.elector(p.id, p.standing) && !l.apart(p) {
			a.asked[p.id] = true
			l.send(p, a.request())
		}
	}
}

func (l *Layer) askAgain(p *peer) {
	if l.attempt != nil {
		delete(l.attempt.asked, p.id)
	}
}

// elector reports whether a site has a vote on the next view.
func (l *Layer) elector(id ids.SiteID, s standing) bool {
	if e := l.latest(); e != nil {
		return e.entitles(id, s.disk)
	}
	return s.expect > 0
}

// count takes a vote.
func (l *Layer) count(from ids.SiteID, m *message) {
	a := l.attempt
	switch {
	case a == nil || !l.current(m.standing) || !l.elector(from, m.standing):
	case m.kind == kindOutbid:
		if m.ballot.compare(a.ballot) > 0 {
			l.outbid(m.ballot)
		}
	case m.ballot == a.ballot && (m.kind == kindAck) == (a.entry != nil) && !a.answered[from]:
		a.answered[from], a.votes[from.Name] = true, true
		if m.proposal.entry != nil {
			a.reported = append(a.reported, report{m.proposal, from.Name})
		}
	}
}

// carried reports whether the present phase has enough votes.
func (l *Layer) carried() bool {
	if e := l.latest(); e != nil {
		return len(l.attempt.votes) >= e.majority()
	}
	return l.foundersAgree()
}

// commit installs a view that is decided, and tells the others. A solitary one was decided by this site alone.
func (l *Layer) commit(e *entry, solitary bool) {
	old := l.latest()
	invariant.Check(old == nil && e.id == 1 || old != nil && e.follows(old), "a view is committed out of turn")
	l.attempt = nil
	l.out.open.solitary = l.out.open.solitary || solitary
	l.learn([]*entry{e}, true)
	for _, p := range l.reached {
		switch {
		case !e.entitles(p.id, p.disk) && (old == nil || !old.has(p.id) || !p.leaving):
			// Only the new view's sites are told, and those that asked to leave. A site that was removed as failed
			// keeps its vote until the view has spread.
		case l.latest() == e:
			l.sendLog(p, kindCommit)
		default: // it finished a founding in which it has no seat, so it keeps no log
			l.send(p, message{kind: kindCommit, log: []*entry{e}})
		}
	}
}
