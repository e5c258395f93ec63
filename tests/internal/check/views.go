package check

import (
	"cmp"
	"fmt"
	"slices"
)

type viewKey struct {
	group     string
	epoch, id uint64
}

func keyOf(v *View) viewKey { return viewKey{v.Group, v.Epoch, v.ID} }

type view struct {
	*View
	node    int
	firstAt Time // when it or a later one was first seen
	state   uint64
	gap     bool // the view that ends it has Gap set, or may have

	// Gap is what the survivors know, so a site that they removed may have seen the view without it.
	gapAt   Time       // when it was first seen with Gap
	unaware processSet // those that saw it without

	installers processSet // the members that installed it
	stays      []*stay    // theirs
	passed     processSet // those that went on to the next
	leaving    map[*process]uint64
}

func (v *view) String() string { return fmt.Sprintf("view %d.%d of %q", v.Epoch, v.ID, v.Group) }

func compareViews(a, b *view) int {
	return cmp.Or(cmp.Compare(a.Group, b.Group), cmp.Compare(a.Epoch, b.Epoch), cmp.Compare(a.ID, b.ID))
}

func (c *checker) indexView(p *process, e *Event) {
	if e.View.ID == 0 { // a watched group that does not exist
		return
	}
	v := c.views[keyOf(e.View)]
	if v == nil {
		v = &view{View: e.View, node: len(c.ordered)}
		c.views[keyOf(e.View)], c.ordered = v, append(c.ordered, v)
	}
	v.firstAt = earlier(v.firstAt, e.At)
	if e.View.Gap {
		v.gapAt = earlier(v.gapAt, e.At)
	} else {
		v.unaware = append(v.unaware, p)
	}
	if w := e.View; !slices.Equal(v.Members, w.Members) || !slices.Equal(v.Joined, w.Joined) ||
		!slices.Equal(v.Left, w.Left) || !slices.Equal(v.Failed, w.Failed) {
		c.report(AgreedViews, "%s saw %s as %+v, and another as %+v", p, v, *w, *v.View)
	} else if w.Gap {
		v.View = w
	}
}

func (c *checker) sortViews() {
	slices.SortFunc(c.ordered, compareViews)
	for i := len(c.ordered) - 2; i >= 0; i-- {
		if v, next := c.ordered[i], c.ordered[i+1]; v.Group == next.Group {
			v.firstAt = earlier(v.firstAt, next.firstAt)
		}
	}
	for _, v := range c.ordered {
		c.groups[v.Group] = append(c.groups[v.Group], v)
	}
}

func (c *checker) next(v *view) *view { return c.views[viewKey{v.Group, v.Epoch, v.ID + 1}] }

func (c *checker) checkViews() {
	for _, v := range c.ordered {
		if v.ID == 1 {
			c.checkChange(nil, v)
		}
		if next := c.next(v); next != nil {
			c.checkChange(v.Members, next)
		}
		for _, id := range v.Members {
			if p := c.byID[id]; p != nil && p.complete() && !v.installers.has(p) {
				c.report(GBCASTOrder, "%s is a member of %s, and never installed it", p, v)
			}
		}
	}
	for _, p := range c.processes {
		for _, s := range p.stays {
			if p.Fate == Survived && s.end == nil {
				c.checkLastView(s)
			}
		}
	}
}

// checkChange demands that a view differs from the last by just what it says, and keeps the members' ranks.
func (c *checker) checkChange(before []Process, v *view) {
	want := slices.DeleteFunc(slices.Clone(before), func(p Process) bool {
		return slices.Contains(v.Left, p) || slices.Contains(v.Failed, p)
	})
	if len(before)-len(want) != len(v.Left)+len(v.Failed) || !slices.Equal(append(want, v.Joined...), v.Members) {
		c.report(AgreedViews, "%s is %+v, which cannot follow %v", v, *v.View, before)
	}
}

// checkLastView is for a survivor that is still a member.
func (c *checker) checkLastView(s *stay) {
	all := c.groups[s.last.Group]
	if latest := all[len(all)-1]; latest != s.last {
		c.report(AgreedViews, "%s survives in %s, while others reached %s", s.process, s.last, latest)
	}
	if s.asked {
		c.report(Progress, "%s asked to leave %q, and never did", s.process, s.last.Group)
	}
	for _, id := range s.last.Members {
		if q := c.byID[id]; q != nil && q.Fate != Survived {
			c.report(Progress, "%s is gone, and still in %s at %s", q, s.last, s.process)
		}
	}
}
