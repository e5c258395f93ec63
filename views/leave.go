package views

import (
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
)

// departure is the end of an incarnation.
type departure struct {
	leaving bool
	removed bool     // a view without it has committed, and it stays only to pass that on
	fate    State    // what it then becomes
	goBy    ids.Time // the end of that stay, or of a joiner's wait for an admission that is under way
}

// Leave asks for a view without this site. The state becomes Left once that has committed.
func (l *Layer) Leave(now ids.Time) {
	if !l.leaving {
		l.touch(now)
		l.leaving, l.goBy = true, now.Add(l.cfg.FailAfter/4)
		if l.latest() == nil {
			l.attempt = nil
		}
	}
}

// Dead reports that a site has said "you are dead" of this incarnation.
func (l *Layer) Dead(now ids.Time, from ids.SiteID) {
	l.touch(now)
	switch {
	case l.state.Final():
	case l.removed:
		l.peer(from).informed = true
	case l.leaving:
		l.end(Left, "has left")
	default:
		l.end(Excluded, fmt.Sprintf("was excluded: %s has installed a view without it%s", from.Name, l.expulsions.against))
	}
}

// remove acts on a committed view that no longer holds this site. A leaver or a manager may have been needed for the
// majority, so if it vanished before the others knew the outcome, they could never find it out.
func (l *Layer) remove(by *entry, decidedHere bool) {
	fate, why := Excluded, fmt.Sprintf("was excluded by view %d (%s)", by.id, by.reason)
	if l.leaving {
		fate, why = Left, "has left"
	} else if !decidedHere {
		l.end(fate, why)
		return
	}
	l.member, l.quorate, l.ending = false, false, why
	l.departure = departure{leaving: true, removed: true, fate: fate, goBy: l.now.Add(2 * l.cfg.FailAfter)}
}

// depart ends the incarnation once nobody depends on it.
func (l *Layer) depart() {
	switch {
	case !l.leaving || l.state.Final():
	case l.removed:
		if l.now >= l.goBy || l.Spread() && !slices.ContainsFunc(l.latest().seats, l.uninformed) {
			l.end(l.fate, l.ending)
		}
	case l.member:
		if len(l.latest().seats) == 1 {
			l.end(Left, "has left, as the last site")
		}
	case l.now >= l.goBy || l.attempt == nil && !slices.ContainsFunc(l.reached, l.mayAdmit):
		l.end(Left, "has left before it joined")
	}
}

func (l *Layer) mayAdmit(p *peer) bool { return p.quorate && !l.apart(p) }

// reachesMajoritySite reports whether another site in reach has a majority of a view of this cluster.
func (l *Layer) reachesMajoritySite() bool {
	return slices.ContainsFunc(l.reached, func(p *peer) bool { return p.view != 0 && l.mayAdmit(p) })
}

// uninformed reports whether a site of the latest view may be running, and may not know of that view.
func (l *Layer) uninformed(s seat) bool {
	return !l.knowsLatest(s) && (l.reaches(s.id) || !l.down[s.id] && l.out.view.Has(s.id))
}
