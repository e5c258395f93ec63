package views

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// answerRequests votes on what managers have asked. A request about a view that is not known here yet waits for it.
func (l *Layer) answerRequests() {
	for _, p := range l.reached {
		m := p.request
		switch {
		case m == nil, l.outdated(p):
		case m.standing.view < l.viewID():
			p.request = nil // our standing shows the manager that it is behind
		case l.current(m.standing) && l.latest() != nil && (!l.elector(p.id, m.standing) || l.contradicts(m)):
			p.request = nil // it makes no sense, which could not be told before its view was known here
		case l.current(m.standing) && l.mayVote():
			p.request = nil
			l.send(p, l.vote(m))
		}
	}
}

// current reports whether a message with this standing concerns the decision that this site is at.
func (l *Layer) current(s standing) bool { return s.founding == l.founding && s.view == l.viewID() }

func (l *Layer) mayVote() bool {
	if e := l.latest(); e != nil {
		return e.entitles(l.cfg.Self, l.disk)
	}
	return l.freeToFound()
}

// vote answers an inquiry or a proposal, this site's own too. It takes no account of whom this site suspects.
func (l *Layer) vote(m *message) message {
	invariant.Check(l.mayVote() && !l.out.abstaining, "a site votes that has no vote")
	b := m.ballot
	if m.kind == kindPropose {
		b = m.proposal.ballot
	}
	if b.compare(l.promised) < 0 {
		return message{kind: kindOutbid, ballot: l.promised}
	}
	if b != l.promised {
		l.promised, l.out.changed = b, true
	}
	if !l.member && l.latest() != nil {
		l.cfg.Marks.Hit(marks.ViewsHeirVoted)
		if _, in := l.latest().named(l.cfg.Self.Name); !in {
			l.cfg.Marks.Hit(marks.ViewsAbsentVoted)
		}
	}
	if m.kind == kindInquire {
		return message{kind: kindPromise, ballot: b, proposal: l.acknowledged}
	}
	invariant.Check(l.acknowledged.ballot.compare(b) <= 0, "a proposal is acknowledged after one of a higher ballot")
	if l.acknowledged.entry == nil || l.acknowledged.ballot != b {
		l.acknowledged, l.out.changed = m.proposal, true
	}
	return message{kind: kindAck, ballot: b}
}
