package views

import (
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
)

// wantsIn reports whether a site asks to join this cluster, or stands by to, and brings no other history with it.
func (l *Layer) wantsIn(p *peer) bool {
	e := l.latest()
	if !p.known || p.member || p.leaving && !p.standsBy() || l.outdated(p) ||
		e.has(p.id) || slices.Contains(e.ghosts, p.id) {
		return false
	}
	return p.founding == 0 || p.founding == e.founding || p.view == 0 && e.ancestors.has(p.founding)
}

// joiners lists the seats that the sites outside the view ask for, this one's too.
func (l *Layer) joiners() []seat { return l.applicants(!l.member && !l.leaving, l.wantsIn) }

// applicants lists seats in the next view for the reachable sites that qualify, one for each name.
func (l *Layer) applicants(self bool, qualifies func(*peer) bool) []seat {
	var seats []seat
	next := l.viewID() + 1
	if self {
		seats = append(seats, seat{id: l.cfg.Self, disk: l.disk, since: next})
	}
	for _, p := range l.reached {
		if qualifies(p) && (!self || p.id.Name != l.cfg.Self.Name) && l.prevails(p, qualifies) {
			seats = append(seats, seat{id: p.id, disk: p.disk, since: next})
		}
	}
	return seats
}

// prevails picks one of the applicants that share a name. One that has a seat goes first, since its vote may be needed.
// Of equals most likely all but one are dead, and a dead site in a small view would stall it, so none is picked until
// the dead have had time to drop out.
func (l *Layer) prevails(p *peer, qualifies func(*peer) bool) bool {
	seated := l.elector(p.id, p.standing)
	return !slices.ContainsFunc(l.byName[p.id.Name], func(q *peer) bool {
		switch {
		case q == p || !qualifies(q):
			return false
		case l.elector(q.id, q.standing) != seated:
			return !seated
		}
		return q.id.Compare(p.id) < 0 || l.now.Sub(max(p.met, q.met)) < 2*l.cfg.FailAfter
	})
}

// contestJoiners deals with those that a manager with nothing to propose cannot admit.
func (l *Layer) contestJoiners() {
	e := l.latest()
	if !l.member {
		return
	}
	for _, p := range l.reached {
		if l.now < p.disputed || !l.wantsIn(p) {
			continue
		}
		s, taken := e.named(p.id.Name)
		switch {
		case taken && s.id == l.cfg.Self && !l.leaving:
			l.send(p, message{kind: kindNameTaken})
		case taken && l.reaches(s.id):
			// The holder may have died unnoticed. Only an answer given after the claim shows that both live.
			l.send(l.peers[s.id], message{kind: kindChallenge, claimant: p.id})
		case !taken && len(e.seats) == ids.MaxSites && l.present(e) == ids.MaxSites:
			l.send(p, message{kind: kindFull})
		default:
			continue
		}
		p.disputed = l.now.Add(l.cfg.FailAfter)
	}
}

func (l *Layer) receiveDispute(from *peer, m *message) {
	switch {
	case l.foreign(from):
	case m.kind == kindChallenge:
		if !l.leaving {
			l.send(from, message{kind: kindDefend, claimant: m.claimant})
		}
	case m.kind == kindDefend:
		if p := l.peers[m.claimant]; p != nil && l.inView(from.id) && p.id.Name == from.id.Name && l.wantsIn(p) {
			l.send(p, message{kind: kindNameTaken})
		}
	case l.member || l.removed:
	case m.kind == kindNameTaken:
		l.end(Refused, fmt.Sprintf("was refused by %s: a running site of the cluster already has this name; "+
			"stop that one, or give this one another name", from.id.Name))
	case m.kind == kindFull:
		l.end(Refused, fmt.Sprintf("was refused by %s: the cluster already has %d sites, which is the limit; "+
			"stop one of them first", from.id.Name, ids.MaxSites))
	}
}
