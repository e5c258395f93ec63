package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// action is the content of a GBCAST: a *port.Cast, Join, Leave or Exit, or else a move.
type action struct {
	from    ids.ProcessID // with the number zero if it is the site's own
	request port.Request
	move    move
}

func isGBCAST(r port.Request) bool {
	switch r := r.(type) {
	case *port.Cast:
		return r.Kind == port.GBCAST
	case *port.Join, *port.Leave, *port.Exit:
		return true
	}
	return false
}

func (a action) changesMembers() bool {
	switch a.request.(type) {
	case *port.Join, *port.Leave, *port.Exit:
		return true
	}
	return false
}

func (a action) creates(group string) bool {
	j, ok := a.request.(*port.Join)
	return ok && j.Group == group && !j.MustExist
}

// perform delivers a round's GBCASTs, and returns the processes that ended. Every site does the same to its directory.
func (l *Layer) perform(actions []action) (ended []ids.ProcessID) {
	oldEpochs := l.dir.lastEpoch
	for i, a := range actions {
		if a.isWriteOff() {
			ended = append(ended, l.performWriteOff(a)...)
			continue
		}
		if l.dir.departed(a.from) {
			continue
		}
		switch r := a.request.(type) {
		case *port.Cast:
			l.deliverGBCAST(&cast{*r, a.from})
		case *port.Join:
			l.markRaces(r.Group, oldEpochs, actions[:i])
			l.join(a.from, r)
		case *port.Leave:
			l.leave(a.from, r)
		case *port.Exit:
			l.exit(a.from, r.Failed)
			ended = append(ended, a.from)
		default:
			l.performMove(a.from.Site, a.move)
		}
	}
	return ended
}

func (l *Layer) markRaces(name string, oldEpochs port.Epoch, earlier []action) {
	if l.marks == nil {
		return
	}
	emptied := func(a action) bool { r, ok := a.request.(*port.Leave); return ok && r.Group == name }
	if g := l.dir.groups[name]; g != nil && g.view.Epoch > oldEpochs {
		l.marks.Hit(marks.BcastCreatedAtOnce)
	} else if g == nil && slices.ContainsFunc(earlier, emptied) {
		l.marks.Hit(marks.BcastJoinedAsDying)
	}
}

func (l *Layer) deliverGBCAST(c *cast) {
	l.reportAddressed(c)
	l.deliver(c)
	if c.from.Site == l.id {
		l.release(creditFor(c))
	}
}

func (l *Layer) join(p ids.ProcessID, r *port.Join) {
	g := l.dir.groups[r.Group]
	switch {
	case g == nil && r.MustExist:
		l.notify(l.local(p), &port.Refused{Group: r.Group, Why: port.NoGroup})
		return
	case l.dir.memberships[p][r.Group]:
		l.notify(l.local(p), &port.Refused{Group: r.Group, Why: port.AlreadyMember})
		return
	case g == nil:
		l.dir.lastEpoch++
		g = &group{view: port.View{Group: r.Group, Epoch: l.dir.lastEpoch}, closed: r.Closed, resilience: r.Resilience}
		l.dir.groups[r.Group] = g
	case r.Resilience != 0 && r.Resilience != g.resilience:
		l.notify(l.local(p), &port.Refused{Group: r.Group, Why: port.OtherResilience, Detail: describe(g.resilience)})
		return
	}
	l.dir.enrol(p, r.Group)
	l.locate(g, p)
	l.install(g, port.View{Members: append(slices.Clip(g.view.Members), p), Joined: []ids.ProcessID{p}, Note: r.Note})
}

func (l *Layer) leave(p ids.ProcessID, r *port.Leave) {
	if !l.dir.memberships[p][r.Group] {
		l.notify(l.local(p), &port.Refused{Group: r.Group, Why: port.NotMember})
		return
	}
	l.notify(l.local(p), l.remove(l.dir.groups[r.Group], []ids.ProcessID{p}, false))
}

func (l *Layer) exit(p ids.ProcessID, failed bool) {
	for _, name := range sortedKeys(l.dir.memberships[p]) {
		l.remove(l.dir.groups[name], []ids.ProcessID{p}, failed)
	}
	site := &l.dir.sites[l.dir.ranks[p.Site]]
	site.exited = site.exited.with(p.Number)
	if local := l.local(p); local != nil {
		l.end(local)
	}
}

// changeSites moves the directory to a new site view, and returns the sites that failed. Each group gets one view for
// all of their processes.
func (l *Layer) changeSites(to []ids.SiteID) (failed []ids.SiteID) {
	sites := make([]siteRecord, len(to))
	for r, id := range to {
		sites[r].id = id
	}
	var moved [ids.MaxSites]siteSet // by old rank; empty for a site that failed
	for was, old := range l.dir.sites {
		if r := slices.Index(to, old.id); r >= 0 {
			sites[r], moved[was] = old, only(rank(r))
		} else {
			failed = append(failed, old.id)
			l.dir.failedSites.add(old.id, maxFailedSites)
		}
	}
	l.dir.setSites(sites)
	l.dir.condemnLatecomers()

	// A group that loses nobody only has its sites renumbered, however many members it has.
	var shrunk []string
	for name, g := range l.dir.groups {
		var now siteSet
		whole := true
		for was := range g.sites.all() {
			now, whole = now|moved[was], whole && moved[was] != 0
		}
		if g.sites = now; !whole {
			shrunk = append(shrunk, name)
		}
	}
	slices.Sort(shrunk)
	for _, name := range shrunk {
		g := l.dir.groups[name]
		var dead []ids.ProcessID
		for _, p := range g.view.Members {
			if l.dir.departed(p) {
				dead = append(dead, p)
			}
		}
		l.remove(g, dead, true)
	}
	return failed
}

// remove installs the group's view without some members, given in rank order.
func (l *Layer) remove(g *group, gone []ids.ProcessID, failed bool) *port.View {
	for _, p := range gone {
		l.dir.disenrol(p, g.view.Group)
	}
	next := port.View{Members: make([]ids.ProcessID, 0, len(g.view.Members)-len(gone))}
	if failed {
		next.Failed = gone
	} else {
		next.Left = gone
	}
	for _, p := range g.view.Members {
		if len(gone) > 0 && p == gone[0] { // both are in rank order
			gone = gone[1:]
		} else {
			next.Members = append(next.Members, p)
		}
	}
	invariant.Check(len(gone) == 0, "a process is removed from a group that it is not in")
	l.locateAll(g, next.Members)
	return l.install(g, next)
}

func (l *Layer) locateAll(g *group, members []ids.ProcessID) {
	g.sites, g.locals = 0, nil
	for _, p := range members {
		l.locate(g, p)
	}
}

// locate adds a member to what is derived from the group's view.
func (l *Layer) locate(g *group, member ids.ProcessID) {
	r, operational := l.dir.ranks[member.Site]
	invariant.Check(operational, "a group has a member at a site that has failed")
	g.sites |= only(r)
	if p := l.local(member); p != nil {
		g.locals = append(g.locals, p)
	}
}

// install numbers the group's next view, and tells its local members and watchers.
func (l *Layer) install(g *group, next port.View) *port.View {
	name := g.view.Group
	invariant.Check(l.dir.groups[name] == g, "a group that has dissolved gets a view")
	invariant.Check(len(next.Members) == len(g.view.Members)+len(next.Joined)-len(next.Left)-len(next.Failed),
		"a group view does not account for every change of members")
	next.Group, next.Epoch, next.ID = name, g.view.Epoch, g.view.ID+1
	next.Gap, g.gap = g.gap, false
	g.view = next
	l.endTerm(g)
	for _, p := range g.locals {
		l.notify(p, &next)
	}
	l.tellView(l.watchers.of[name], next)
	if len(next.Members) == 0 {
		l.marks.Hit(marks.BcastGroupDissolved)
		delete(l.dir.groups, name)
		for _, p := range l.lookers.take(name) {
			l.notify(p, &port.Dissolved{Group: name})
		}
	}
	return &next
}
