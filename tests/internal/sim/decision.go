package sim

import (
	"slices"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// ledger is all that a seat has held of views: on its disk or, if it has none, in its incarnation's memory.
type ledger struct {
	acknowledged []ids.SiteView
	proposed     []ids.SiteView // those of them that it was the first to acknowledge
	founding     engine.Founding
	committed    ids.ViewID // the latest
}

func sameSites(a, b ids.SiteView) bool { return a.ID == b.ID && slices.Equal(a.Sites, b.Sites) }

func among(views []ids.SiteView, v ids.SiteView) bool {
	return slices.ContainsFunc(views, func(a ids.SiteView) bool { return sameSites(a, v) })
}

func (l *ledger) hasAcknowledged(v ids.SiteView) bool { return among(l.acknowledged, v) }

// decisions is the views that were committed under one founding identity, whether or not any site installed them.
type decisions struct {
	views    map[ids.ViewID]ids.SiteView
	absent   map[ids.ViewID][]ids.SiteID // the seats that each keeps for failed sites
	levels   map[ids.ViewID]ids.Level
	latest   ids.SiteView
	decider  *incarnation // of the latest
	forcedAt ids.ViewID   // not zero if an operator has put a view of another identity in this place
}

// witness enters in the incarnation's ledger what an engine holds.
func (in *incarnation) witness(e *engine.Engine, founding engine.Founding) {
	committed, next := e.Held()
	acknowledged := next.View
	if l := in.ledger; acknowledged.ID != 0 && !l.hasAcknowledged(acknowledged) {
		earlier := func(other *incarnation) bool { return other.ledger.hasAcknowledged(acknowledged) }
		if !slices.ContainsFunc(in.site.c.incarnations, earlier) {
			l.proposed = append(l.proposed, acknowledged)
		}
		l.acknowledged = append(l.acknowledged, acknowledged)
	}
	if l := in.ledger; committed.View.ID != 0 && (committed.View.ID != l.committed || founding != l.founding) {
		l.founding, l.committed = founding, committed.View.ID
		in.decide(committed, founding)
	}
}

// decide holds a committed view to the rule that makes it the only one of its number: a majority of the distinct seats
// of the view before must have recorded it.
func (in *incarnation) decide(commit engine.Commit, founding engine.Founding) {
	c, v := in.site.c, commit.View
	d := c.decided[founding]
	if d == nil {
		d = &decisions{
			views: map[ids.ViewID]ids.SiteView{}, levels: map[ids.ViewID]ids.Level{}, absent: map[ids.ViewID][]ids.SiteID{},
		}
		if c.decided[founding] = d; in.forcing {
			c.foundings[founding], in.lineage.founding = in.lineage, founding
		}
	}
	if known, ok := d.views[v.ID]; ok {
		if !sameSites(known, v) {
			c.failf("One primary: site view %d is %v at %v, and %v at another", v.ID, v.Sites, in.id, known.Sites)
		} else if kept := d.absent[v.ID]; !slices.Equal(kept, commit.Absent) {
			c.failf("One primary: site view %d keeps seats for %v at %v, and %v at another", v.ID, commit.Absent, in.id, kept)
		}
		return
	}
	if d.views[v.ID], d.absent[v.ID] = v, commit.Absent; v.ID > d.latest.ID {
		d.latest, d.decider = v, in
	}
	if d.forcedAt != 0 && v.ID >= d.forcedAt {
		c.foundings[founding].forked = true
	}
	before, ok := d.electorate(v.ID - 1)
	c.checkKeptSeats(commit, d)
	recorded := c.seats(before, func(seat *incarnation) bool {
		return seat.ledger.hasAcknowledged(v) || seat.ledger == in.ledger && in.ledger.committed >= v.ID
	})
	if ok && 2*recorded <= len(before.Sites) {
		c.failf("One primary: %v takes site view %d %v for committed, and only %d seats of %v have recorded it",
			in.id, v.ID, v.Sites, recorded, before.Sites)
	}
}

// electorate returns a view with all who have seats in it, absent or not.
func (d *decisions) electorate(id ids.ViewID) (ids.SiteView, bool) {
	v, ok := d.views[id]
	return ids.SiteView{ID: id, Sites: slices.Concat(v.Sites, d.absent[id])}, ok
}

// checkKeptSeats demands that a view keep a seat for a failed site wherever it must, and nowhere else.
func (c *Cluster) checkKeptSeats(commit engine.Commit, d *decisions) {
	v := commit.View
	before, known := d.electorate(v.ID - 1)
	if !known && v.ID > 1 && !strings.HasPrefix(commit.Reason, "forced") {
		return // the view before was committed only in the memory of a site whose disk hung
	}
	var eligible []ids.SiteID // none after a founding or a forced primary, which have no view before
	left := false
	for _, id := range before.Sites {
		in := c.byID[id]
		left = left || in.log.Leaving && !v.Has(id) && d.views[v.ID-1].Has(id)
		replaced := slices.ContainsFunc(v.Sites, func(s ids.SiteID) bool { return s.Name == id.Name })
		if commit.Level > ids.FirstLevel && len(v.Sites) < 3 && in.dir != nil && !replaced {
			eligible = append(eligible, id)
		}
	}
	switch kept := commit.Absent; {
	case len(kept) == 0 && (len(eligible) == 0 || left):
	case len(kept) == 1 && len(v.Sites) == 2 && slices.Contains(eligible, kept[0]):
	default:
		c.failf("Seats: site view %d %v keeps seats for %v, after the seats %v", v.ID, v.Sites, kept, before.Sites)
	}
}

// seats counts the incarnations of a view that pass a test.
func (c *Cluster) seats(v ids.SiteView, counts func(*incarnation) bool) (n int) {
	for _, id := range v.Sites {
		if counts(c.byID[id]) {
			n++
		}
	}
	return n
}

// mayVote reports whether the incarnation runs, or its disk is there for an heir.
func (in *incarnation) mayVote() bool { return !in.over || in.hasHeir() }

func (in *incarnation) hasHeir() bool { return in.dir != nil && in.dir == in.site.disk }

// hasMajority reports whether most seats of the view could vote, even if the given site crashed.
func (c *Cluster) hasMajority(d *decisions, view ids.ViewID, without *Site) bool {
	v, _ := d.electorate(view)
	votes := func(in *incarnation) bool { return in.hasHeir() || !in.over && in.site != without }
	return 2*c.seats(v, votes) > len(v.Sites)
}

// seatedElsewhere reports whether a view of another cluster than its own holds the incarnation.
func (c *Cluster) seatedElsewhere(in *incarnation) bool {
	for founding, d := range c.decided {
		for _, v := range d.views {
			if c.foundings[founding] != in.lineage && v.Has(in.id) {
				return true
			}
		}
	}
	return false
}
