package views

import (
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
)

// peer is another site incarnation, member or not.
type peer struct {
	id        ids.SiteID
	met       ids.Time
	reachable bool
	levels    ids.Levels

	standing      // the last that it sent
	known    bool // it has sent one

	told    standing // the last that it was sent
	greeted bool     // since it last became reachable
	owed    bool     // it asked for ours

	request  *message   // its latest inquiry or proposal, until that can be answered
	examined ids.ViewID // nothing up to this view of its cluster is worth fetching
	disputed ids.Time   // when its request to join may next be contested
	informed bool       // it has said that this site is dead

	turnedAway ids.Time // when it may next be told that it is outdated
}

// roster is what this site knows of the others.
type roster struct {
	peers   map[ids.SiteID]*peer
	reached []*peer            // sorted
	byName  map[string][]*peer // the same
	down    map[ids.SiteID]bool

	awaiting bool // some site has yet to answer for the first time
}

func newRoster() roster {
	return roster{peers: map[ids.SiteID]*peer{}, byName: map[string][]*peer{}, down: map[ids.SiteID]bool{}}
}

func (l *Layer) peer(id ids.SiteID) *peer {
	p := l.peers[id]
	if p == nil {
		p = &peer{id: id, met: l.now, disputed: l.now, turnedAway: l.now, levels: ids.Levels{}.Filled()}
		l.peers[id] = p
	}
	return p
}

// SetReach reports the other sites that this one can talk to now, members or not; those whose first answer it still
// awaits; and those that are down: reached neither by this site nor by any that it reaches. A site in no set is in
// doubt. A member that was never met must in time be reported down. The slices are not kept.
func (l *Layer) SetReach(now ids.Time, reachable, awaited, down []ids.SiteID) {
	l.touch(now)
	l.awaiting = len(awaited) > 0
	before := l.reached
	l.reached = make([]*peer, 0, len(reachable))
	clear(l.byName)
	for _, id := range slices.Compact(slices.SortedFunc(slices.Values(reachable), ids.SiteID.Compare)) {
		if id == l.cfg.Self {
			continue
		}
		p := l.peer(id)
		if !p.reachable {
			// A link to a site outside the view may have been made afresh, so repeat whatever matters.
			p.greeted = false
			l.askAgain(p)
		}
		l.reached, l.byName[id.Name] = append(l.reached, p), append(l.byName[id.Name], p)
	}
	for _, p := range before {
		p.reachable = false
	}
	for _, p := range l.reached {
		p.reachable = true
	}
	for _, p := range before {
		if !p.reachable && !l.inView(p.id) {
			delete(l.peers, p.id)
		}
	}
	clear(l.down)
	for _, id := range down {
		l.down[id] = !l.reaches(id)
	}
	l.assess()
}

func (l *Layer) forgetStrangers() {
	if len(l.peers) > len(l.reached) {
		maps.DeleteFunc(l.peers, func(id ids.SiteID, p *peer) bool {
			return !p.reachable && !l.inView(id) && l.now.Sub(p.met) > l.cfg.FailAfter
		})
	}
}

func (l *Layer) inView(id ids.SiteID) bool { return l.latest() != nil && l.latest().has(id) }

func (l *Layer) reaches(id ids.SiteID) bool { return l.peers[id] != nil && l.peers[id].reachable }

// foreign reports whether the two sites are bound to clusters of which neither descends from the other.
func (l *Layer) foreign(p *peer) bool {
	if p.founding == 0 || l.founding == 0 || p.founding == l.founding || p.ancestors.has(l.founding) {
		return false
	}
	return l.latest() == nil || !l.latest().ancestors.has(p.founding)
}

// apart reports whether a site can take no part in this cluster's decisions.
func (l *Layer) apart(p *peer) bool { return l.foreign(p) || l.outdated(p) }

// voters lists the reachable sites that may vote in a seat. There are several only until dead incarnations are noticed.
func (l *Layer) voters(s seat, yield func(*peer)) {
	for _, p := range l.byName[s.id.Name] {
		if s.heldBy(p.id, p.disk) && !l.apart(p) {
			yield(p)
		}
	}
}

// attended reports whether this site, or one that it reaches, may vote in the seat.
func (l *Layer) attended(s seat) bool {
	found := s.heldBy(l.cfg.Self, l.disk)
	l.voters(s, func(*peer) { found = true })
	return found
}

// present counts the attended seats of a view.
func (l *Layer) present(e *entry) int { return l.attendance(e.seats) + l.attendance(e.absent) }

func (l *Layer) attendance(seats []seat) (n int) {
	for _, s := range seats {
		if l.attended(s) {
			n++
		}
	}
	return n
}
