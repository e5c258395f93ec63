package check

import (
	"maps"
	"slices"
)

// checkSites demands one sequence of site views, each backed by a majority of the one before.
func (c *checker) checkSites(logs []SiteLog) {
	byID, views := map[Site]*SiteLog{}, map[uint64]*SiteView{}
	for i := range logs {
		l := &logs[i]
		byID[l.ID] = l
		if len(l.Views) > 0 {
			c.firstView[l.ID] = l.Views[0].Sites
		}
		for j, v := range l.Views {
			if !slices.Contains(v.Sites, l.ID) {
				c.report(AgreedViews, "site %s installed site view %d, which does not hold it", l.ID, v.ID)
			}
			if j > 0 && (v.ID <= l.Views[j-1].ID || v.ID != l.Views[j-1].ID+1 && !v.Forced) {
				c.report(AgreedViews, "site %s went from site view %d to %d", l.ID, l.Views[j-1].ID, v.ID)
			}
			if known := views[v.ID]; known == nil {
				views[v.ID] = &v
			} else if !slices.Equal(known.Sites, v.Sites) {
				c.report(OnePrimary, "site view %d is %v at site %s, and %v at another", v.ID, v.Sites, l.ID, known.Sites)
			} else if !slices.Equal(known.Absent, v.Absent) {
				c.report(OnePrimary, "site view %d keeps seats for %v at site %s, and %v at another",
					v.ID, v.Absent, l.ID, known.Absent)
			} else {
				known.At = earlier(known.At, v.At)
			}
		}
	}

	var last *SiteView
	dead := map[Site]bool{}
	for _, id := range slices.Sorted(maps.Keys(views)) {
		v := views[id]
		for _, s := range v.Sites {
			if dead[s] {
				c.report(FinalFailure, "site %s was removed, and is back in site view %d", s, id)
			}
			c.removed[s] = never
		}
		if !keepsSeatsRightly(last, v) {
			c.report(OnePrimary, "site view %d is %v, and has no right to keep seats for %v", id, v.Sites, v.Absent)
		}
		if last != nil {
			for _, s := range last.Sites {
				if !slices.Contains(v.Sites, s) {
					dead[s], c.removed[s] = true, v.At
				}
			}
			if v.ID == last.ID+1 && !v.Forced && 2*backers(last, v, byID) <= len(last.seats()) {
				c.report(OnePrimary, "site view %d is %v, which is no majority of %v", id, v.Sites, last.seats())
			}
		}
		last = v
	}
}

func (v *SiteView) seats() []Site { return slices.Concat(v.Sites, v.Absent) }

// keepsSeatsRightly allows only a view of two to keep a seat, and only one that was there before.
func keepsSeatsRightly(last, v *SiteView) bool {
	if len(v.Absent) == 0 {
		return true
	}
	unknown := v.ID > 1 && (last == nil || last.ID != v.ID-1)
	return len(v.Sites) == 2 && len(v.Absent) == 1 && !v.Forced && !slices.Contains(v.Sites, v.Absent[0]) &&
		(unknown || last != nil && slices.Contains(last.seats(), v.Absent[0]))
}

// backers counts the seats of a view that can have voted for the next: those whose sites stay, were leaving, or had an
// heir. An absent site votes only through an heir. One with no log has the benefit of the doubt.
func backers(v, next *SiteView, logs map[Site]*SiteLog) (n int) {
	for i, s := range v.seats() {
		l := logs[s]
		namesake := func(t Site) bool { return logs[t] == nil || logs[t].Name == l.Name }
		inherited := l != nil && l.HeirAt != 0 && (next.At == 0 || l.HeirAt <= next.At)
		if l == nil || inherited || i < len(v.Sites) && (l.Leaving || slices.ContainsFunc(next.Sites, namesake)) {
			n++
		}
	}
	return n
}
