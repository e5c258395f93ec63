package sim

import (
	"slices"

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
	levels   map[ids.ViewID]ids.Level
	latest   ids.SiteView
	decider  *incarnation // of the latest
	forcedAt ids.ViewID   // not zero if an operator has put a view of another identity in this place
}

// witness enters in the incarnation's ledger what an engine holds.
func (in *incarnation) witness(e *engine.Engine, founding engine.Founding) {
	committed, acknowledged := e.Held()
	if l := in.ledger; acknowledged.ID != 0 && !l.hasAcknowledged(acknowledged) {
		earlier := func(other *incarnation) bool { return other.ledger.hasAcknowledged(acknowledged) }
		if !slices.ContainsFunc(in.site.c.incarnations, earlier) {
			l.proposed = append(l.proposed, acknowledged)
		}
		l.acknowledged = append(l.acknowledged, acknowledged)
	}
	if l := in.ledger; committed.ID != 0 && (committed.ID != l.committed || founding != l.founding) {
		l.founding, l.committed = founding, committed.ID
		in.decide(committed, founding)
	}
}

// decide holds a committed view to the rule that makes it the only one of its number: a majority of the distinct seats
// of the view before must have recorded it.
func (in *incarnation) decide(v ids.SiteView, founding engine.Founding) {
	c := in.site.c
	d := c.decided[founding]
	if d == nil {
		d = &decisions{views: map[ids.ViewID]ids.SiteView{}, levels: map[ids.ViewID]ids.Level{}}
		if c.decided[founding] = d; in.forcing {
			c.foundings[founding], in.lineage.founding = in.lineage, founding
		}
	}
	if known, ok := d.views[v.ID]; ok {
		if !sameSites(known, v) {
			c.failf("One primary: site view %d is %v at %v, and %v at another", v.ID, v.Sites, in.id, known.Sites)
		}
		return
	}
	if d.views[v.ID] = v; v.ID > d.latest.ID {
		d.latest, d.decider = v, in
	}
	if d.forcedAt != 0 && v.ID >= d.forcedAt {
		c.foundings[founding].forked = true
	}
	before, ok := d.views[v.ID-1]
	recorded := c.seats(before, func(seat *incarnation) bool {
		return seat.ledger.hasAcknowledged(v) || seat.ledger == in.ledger && in.ledger.committed >= v.ID
	})
	if ok && 2*recorded <= len(before.Sites) {
		c.failf("One primary: %v takes site view %d %v for committed, and only %d seats of %v have recorded it",
			in.id, v.ID, v.Sites, recorded, before.Sites)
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
func (c *Cluster) hasMajority(v ids.SiteView, without *Site) bool {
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
