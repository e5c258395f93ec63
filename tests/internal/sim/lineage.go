package sim

import (
	"slices"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// lineage is one founding and all that follows from it, forced primaries included. Sites that have lost their memory
// may found another, which then has a history of its own.
type lineage struct {
	latest    ids.SiteView    // installed anywhere
	decisions *decisions      // those that hold that view
	founding  engine.Founding // its latest identity

	// forked is set if sites that a forced primary left behind committed views of their own. No guarantee then holds
	// between the two sides, so their joint history is not checked.
	forked bool
}

// stamp is the time for a history. The order of steps within an instant is lost, which only makes the checker cautious.
func (c *Cluster) stamp() check.Time { return check.Time(c.now) + 1 }

func (in *incarnation) install(commit engine.Commit, founding engine.Founding) {
	c, v := in.site.c, commit.View
	c.tracef("%v installs site view %d %v: %s", in.id, v.ID, v.Sites, commit.Reason)
	in.decide(commit, founding)
	l := c.foundings[founding]
	if l == nil {
		l = c.found(v)
		c.foundings[founding], l.founding = l, founding
	}
	if v.ID > l.latest.ID {
		c.checkLaggards(l.latest, commit)
		l.latest, l.decisions = v, c.decided[founding]
	}
	if in.lineage != nil && in.lineage != l {
		c.failf("One primary: %v moved to a cluster that was founded separately", in.id)
	}
	if c.harmless && slices.ContainsFunc(in.view.Sites, func(s ids.SiteID) bool { return !v.Has(s) }) {
		c.failf("Progress: for no good reason, site view %d removed a site: %s", v.ID, commit.Reason)
	}
	if slices.ContainsFunc(c.spared, func(s *Site) bool { return in.view.Has(s.id) && !v.Has(s.id) }) {
		c.failf("Progress: site view %d removed a site of a sound majority: %s", v.ID, commit.Reason)
	}
	in.lineage, in.view = l, v
	in.log.Views = append(in.log.Views, check.SiteView{
		ID: uint64(v.ID), Sites: siteNames(v.Sites), Absent: siteNames(commit.Absent), At: c.stamp(),
		Forced: l == c.forced && strings.HasPrefix(commit.Reason, "forced"),
	})
}

// found returns the lineage of a founding identity that is new.
func (c *Cluster) found(first ids.SiteView) *lineage {
	if len(c.lineages) > 0 && !c.amnesia || first.ID == 1 && len(first.Sites) < c.cfg.Expect {
		c.failf("One primary: %v had no right to found a cluster", first.Sites)
	}
	c.refusable = c.refusable || len(c.lineages) > 0
	c.lineages = append(c.lineages, &lineage{})
	return c.lineages[len(c.lineages)-1]
}

// checkHistories gives each lineage to the checker. There are survivors only if the cluster has settled.
func (c *Cluster) checkHistories(settled bool) error {
	for _, l := range c.lineages {
		if l.forked {
			continue
		}
		h := check.History{Closed: []string{ClosedGroup}}
		for _, in := range c.incarnations {
			if in.lineage != l {
				continue
			}
			h.Sites = append(h.Sites, in.log)
			for _, p := range in.attached {
				if settled && p.Alive() {
					p.log.Fate = check.Survived
				}
				h.Processes = append(h.Processes, p.log)
			}
		}
		if err := check.Check(h); err != nil {
			return err
		}
	}
	return nil
}

func siteNames(sites []ids.SiteID) (names []check.Site) {
	for _, s := range sites {
		names = append(names, check.Site(s.String()))
	}
	return names
}
