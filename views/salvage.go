package views

import "github.com/isis-go/toolkit/internal/marks"

// A manager may commit a view and vanish before it has told anyone. The sites that remain may be a majority of that
// view, and yet none of the one before, so no manager can finish it. But a manager acknowledges its own proposal before
// it sends it. If it and the sites that acknowledged that very proposal are a majority, the view is already decided.

// salvages reports whether this site should ask the others what they have acknowledged, though it has no majority. It
// does so only where the proposer's vote is the one that is missing, and no site in reach could manage.
//
// A site that is leaving does not. It would learn of the view without it, and go, while the proposer awaits its vote.
func (l *Layer) salvages() bool {
	e, p := l.latest(), l.acknowledged
	if l.quorate || l.leaving || e == nil || p.entry == nil || !e.entitles(l.cfg.Self, l.disk) || l.behind() != nil {
		return false
	}
	proposer, _ := e.seatOf(p.ballot.site.Name)
	return !l.attended(proposer) && l.present(e)+1 >= e.majority() && !l.reachesMajoritySite()
}

// decided returns the view that the answers to an inquiry prove to be decided, or nil.
func (l *Layer) decided() *entry {
	e := l.latest()
	if e == nil || l.out.unsaved(l.cfg.Durable) { // this site's own acknowledgement counts once it is durable
		return nil
	}
	for _, r := range l.attempt.reported {
		voters := map[string]bool{r.ballot.site.Name: true}
		for _, other := range l.attempt.reported {
			if other.ballot == r.ballot {
				voters[other.by] = true
			}
		}
		if len(voters) >= e.majority() {
			l.cfg.Marks.Hit(marks.ViewsSalvaged)
			return r.entry
		}
	}
	return nil
}

// Spread reports whether so many sites know of the latest view that any majority of it includes one of them. Until
// then the sites that it removes must not be told that they are dead, for their votes may be needed to find it again.
// An absent seat is not waited for: its site learns of the view only after it has been told, and its heir votes anyway.
func (l *Layer) Spread() bool {
	e := l.latest()
	if e == nil {
		return true
	}
	ignorant := 0
	for _, s := range e.seats {
		if !s.heldBy(l.cfg.Self, l.disk) && !l.knowsLatest(s) {
			ignorant++
		}
	}
	return ignorant < e.majority()
}

// knowsLatest reports whether the seat's site, or its heir, has shown that it knows of the latest view.
func (l *Layer) knowsLatest(s seat) bool {
	knows := func(p *peer) bool {
		return p != nil && (p.informed || p.founding == l.founding && p.view >= l.viewID())
	}
	found := knows(l.peers[s.id])
	l.voters(s, func(p *peer) { found = found || knows(p) })
	return found
}

// Held returns the latest committed view that this site knows of, and the next one if it has acknowledged a proposal.
// A layer made from a stored record thus tells what that record holds.
func (l *Layer) Held() (committed, acknowledged Commit) {
	if e := l.latest(); e != nil {
		committed = e.asCommit()
	}
	if e := l.acknowledged.entry; e != nil {
		acknowledged = e.asCommit()
	}
	return committed, acknowledged
}
