package views

import (
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// A member that answers, but too slowly, is removed at another's request. The request goes to every member, and the
// oldest of the others carries it out, so nothing waits for the laggard even if it is the manager.

const expelLevel ids.Level = 2

const maxWhy = 200

// expulsion is a request to remove a member of the latest view.
type expulsion struct {
	site  ids.SiteID
	why   string
	until ids.Time // when it lapses, unless it is repeated
}

// expulsions holds the requests made in the latest view.
type expulsions struct {
	pending []expulsion // in order of arrival, at most one for each other member
	against string      // what was last asked about this site, and why
}

// Expel asks that a member be removed as if it had failed. The request is dropped unless the level is at least 2 and
// those who would remain are a majority, and it lapses with the present view. Repeat it every FailAfter while it holds.
func (l *Layer) Expel(now ids.Time, site ids.SiteID, why string) {
	l.touch(now)
	m := message{kind: kindExpel, claimant: site, why: clipTo(why, maxWhy)}
	// The caller speaks of the view that it has been given, which is not the latest while that waits for the disk.
	if l.viewID() != l.out.view.ID || !l.noteExpulsion(l.cfg.Self, &m) {
		return
	}
	for _, p := range l.reached {
		if l.inView(p.id) {
			l.send(p, m)
		}
	}
}

// noteExpulsion reports whether the request makes sense in the latest view.
func (l *Layer) noteExpulsion(by ids.SiteID, m *message) bool {
	if !l.member || l.viewLevel() < expelLevel || !l.inView(by) || !l.inView(m.claimant) {
		return false
	}
	x := expulsion{site: m.claimant, why: m.why, until: l.now.Add(2 * l.cfg.FailAfter)}
	if x.site == l.cfg.Self {
		l.expulsions.against = fmt.Sprintf(", after %s asked to have it expelled (%s)", by.Name, x.why)
	} else if pending := l.expulsionOf(x.site); pending != nil {
		*pending = x
	} else {
		l.expulsions.pending = append(l.expulsions.pending, x)
	}
	return true
}

func (l *Layer) expulsionOf(id ids.SiteID) *expulsion {
	for i, x := range l.expulsions.pending {
		if x.site == id {
			return &l.expulsions.pending[i]
		}
	}
	return nil
}

// weighExpulsions drops the requests that have lapsed, and those that would leave too few after the earlier ones.
func (l *Layer) weighExpulsions() {
	if len(l.expulsions.pending) == 0 {
		return
	}
	e := l.latest()
	remain := map[ids.SiteID]bool{}
	for _, s := range e.seats {
		if p := l.peers[s.id]; s.id == l.cfg.Self && !l.leaving || l.reaches(s.id) && p.quorate && !p.leaving {
			remain[s.id] = true
		}
	}
	l.expulsions.pending = slices.DeleteFunc(l.expulsions.pending, func(x expulsion) bool {
		switch {
		case l.now >= x.until:
			return true
		case len(remain) < e.majority(), len(remain) == e.majority() && remain[x.site]:
			l.cfg.Marks.Hit(marks.ViewsExpulsionDropped)
			return true
		}
		delete(remain, x.site)
		return false
	})
}
