package views

import (
	"cmp"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
)

// diskID tells data directories apart. Zero is a site without one.
type diskID uint64

// seat is a site's place, and vote, in a view.
type seat struct {
	id    ids.SiteID
	disk  diskID
	since ids.ViewID // the view that admitted it
}

// heldBy reports whether a site may vote in the seat: it is that incarnation, or its heir.
func (s seat) heldBy(id ids.SiteID, disk diskID) bool {
	return s.id == id || s.id.Name == id.Name && s.disk != 0 && s.disk == disk
}

// lineage lists the identities that a cluster had before each forced primary, latest first, padded with zeros.
type lineage [8]Founding

func (a lineage) has(f Founding) bool { return f != 0 && slices.Contains(a[:], f) }

// entry is a site view, proposed or committed, with all that the protocol knows of it. It is immutable.
type entry struct {
	id        ids.ViewID
	founding  Founding
	born      ids.ViewID // the first view with this founding identity
	ancestors lineage
	seats     []seat // oldest first; no two share a name
	absent    []seat // kept for sites that have failed (seats.go)
	level     ids.Level
	reason    string

	// ghosts are the latest sites that were removed. A request to join may still be the last that a later manager has
	// heard from one of them, and it could not otherwise know that the site is dead.
	ghosts []ids.SiteID
}

func (e *entry) asCommit() Commit {
	return Commit{
		View: ids.SiteView{ID: e.id, Sites: holders(e.seats)}, Reason: e.reason, Level: e.level, Absent: holders(e.absent),
	}
}

func holders(seats []seat) (sites []ids.SiteID) {
	for _, s := range seats {
		sites = append(sites, s.id)
	}
	return sites
}

func (e *entry) named(name string) (seat, bool) {
	for _, s := range e.seats {
		if s.id.Name == name {
			return s, true
		}
	}
	return seat{}, false
}

// has reports whether this very incarnation is in the view.
func (e *entry) has(id ids.SiteID) bool {
	s, ok := e.named(id.Name)
	return ok && s.id == id
}

// entitles reports whether the site may vote on the next view.
func (e *entry) entitles(id ids.SiteID, disk diskID) bool {
	s, ok := e.seatOf(id.Name)
	return ok && s.heldBy(id, disk)
}

// follows reports whether the view could be the one after another.
func (e *entry) follows(before *entry) bool { return e.id == before.id+1 && e.level >= before.level }

func (e *entry) majority() int { return (len(e.seats)+len(e.absent))/2 + 1 }

// ballot orders the attempts to decide one view. Round 0 belongs to the oldest site.
type ballot struct {
	round uint64
	site  ids.SiteID
}

func (b ballot) compare(c ballot) int {
	return cmp.Or(cmp.Compare(b.round, c.round), b.site.Compare(c.site))
}

// proposal is a view under a ballot. Its entry is nil if there is none.
type proposal struct {
	ballot ballot
	entry  *entry
}

func (p proposal) level() ids.Level {
	if p.entry == nil {
		return 0
	}
	return p.entry.level
}
