package views

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// founder reports whether this site has a vote on view 1.
func (l *Layer) founder() bool {
	return l.cfg.MayFound && l.cfg.Expect > 0 && l.founding == 0 && !l.leaving
}

func (l *Layer) isFounder(p *peer) bool { return p.expect > 0 && !l.outdated(p) }

// expected is how many founders must agree. If their settings differ, the most cautious holds.
func (l *Layer) expected() int {
	n := l.cfg.Expect
	for _, p := range l.reached {
		n = max(n, p.expect)
	}
	return n
}

// founders names those in reach, this site first.
func (l *Layer) founders() []string {
	found := []string{l.cfg.Self.Name}
	for _, p := range l.reached {
		if l.isFounder(p) && p.id.Name != found[0] && p.id.Name != found[len(found)-1] {
			found = append(found, p.id.Name)
		}
	}
	return found
}

func (l *Layer) enoughFounders() bool { return len(l.founders()) >= l.expected() }

// freeToFound reports whether this site is sure that no site in reach belongs to a cluster, or lately did.
func (l *Layer) freeToFound() bool {
	return l.founder() && l.now >= l.foundAfter && !l.awaiting &&
		!slices.ContainsFunc(l.reached, func(p *peer) bool { return !p.known || p.founding != 0 })
}

// holdFoundingBack notes that a cluster exists. That it drops out of reach does not at once mean that it is gone.
func (l *Layer) holdFoundingBack() {
	if l.founder() && l.quorate {
		l.cfg.Marks.Hit(marks.ViewsFoundingHeldBack)
	}
	l.foundAfter = l.now.Add(l.cfg.FailAfter)
}

func (l *Layer) leadsFounding() bool {
	return l.freeToFound() && !slices.ContainsFunc(l.reached, func(p *peer) bool {
		return l.isFounder(p) && p.quorate && p.id.Compare(l.cfg.Self) < 0
	})
}

// foundersAgree wants a vote from every founder in reach, beyond the Expect that safety needs. One of them may see a
// cluster that this site does not; and founders without a disk forget their votes, so the more that know the better.
func (l *Layer) foundersAgree() bool {
	a := l.attempt
	return len(a.votes) >= l.expected() && l.freeToFound() &&
		!slices.ContainsFunc(l.reached, func(p *peer) bool { return l.isFounder(p) && !a.answered[p.id] })
}

func (l *Layer) firstView() *entry {
	seats := l.applicants(true, l.isFounder)
	if len(seats) < l.expected() {
		return nil
	}
	seats = seats[:min(len(seats), ids.MaxSites)]
	return &entry{
		id: 1, born: 1, founding: l.cfg.NewFounding, seats: seats, level: l.foundingLevel(seats),
		reason: clip("founded by " + list(names(seats))),
	}
}

// extinct reports whether every site of a proposed view 1 has restarted with nothing, and is a founder again. Nobody
// could install that view, and to finish it over and over would keep any cluster from being founded.
func (l *Layer) extinct(e *entry) bool {
	return e.id == 1 && !slices.ContainsFunc(e.seats, func(s seat) bool {
		held := s.heldBy(l.cfg.Self, l.disk) || l.attempt.answered[s.id] ||
			slices.ContainsFunc(l.byName[s.id.Name], func(p *peer) bool { return s.heldBy(p.id, p.disk) })
		return held || !l.attempt.votes[s.id.Name]
	})
}
