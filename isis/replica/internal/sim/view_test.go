package sim

import (
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// changeView removes all the unreachable members at once. A join or a leave that was under way may come first.
func (s *service) changeView(which source) {
	g := &s.primary.groups[which]
	gone := func(p *process) bool { return p.ended || p.side != s.primary || which == fromLobby && p.leftLobby }
	if slices.ContainsFunc(g.members, gone) {
		switch closed := func(p *process) bool { return p.left && p.side == s.primary }; {
		case s.chance(s.detection):
			s.remove(which, gone)
			return
		case !s.chance(0.3):
			return
		case slices.ContainsFunc(g.members, closed):
			s.remove(which, closed)
			return
		}
	}
	for _, p := range s.processes {
		if gone(p) || p.asked == nil || p.asked.group != which || !s.chance(0.3) {
			continue
		}
		// A replica waits for its own last process to be removed.
		if slices.ContainsFunc(g.members, func(q *process) bool { return q.id.Name() == p.id.Name() }) {
			continue
		}
		if p.refused, p.asked = p.asked.mustExist && len(g.members) == 0, nil; p.refused {
			continue
		}
		if len(g.members) == 0 {
			s.epoch++
			g.epoch, g.view = s.epoch, 0
		}
		if which == fromGroup {
			p.elders = slices.Clone(g.members)
		}
		g.members = append(slices.Clip(g.members), p)
		s.install(which, isis.View{Joined: []isis.ProcessID{p.id}}, p)
		return
	}
}

func (s *service) remove(which source, gone func(*process) bool) {
	g := &s.primary.groups[which]
	var v isis.View
	var stay []*process
	for _, p := range g.members {
		switch {
		case !gone(p):
			stay = append(stay, p)
		case !p.ended && p.side == s.primary:
			v.Left = append(v.Left, p.id)
		case p.left && p.side == s.primary:
			for _, e := range p.outbox {
				s.order(s.primary, e)
			}
			v.Left, p.outbox = append(v.Left, p.id), nil
		default:
			if v.Failed = append(v.Failed, p.id); p.side == s.primary {
				p.outbox = nil
			}
		}
	}
	// A process can fail without its site, and that makes no gap.
	v.Gap = which == fromGroup && len(v.Failed) > len(g.members)/2 && s.chance(0.7)
	g.members = stay
	s.install(which, v, nil)
	if which == fromGroup && !v.Gap && len(v.Failed) > 0 && len(stay) > 1 && s.faulty && s.chance(0.05) {
		s.failDuringView(stay)
	}
}

// failDuringView cuts off a member that has the latest view without Gap, and gives the others that view with it.
func (s *service) failDuringView(members []*process) {
	victim := members[s.rng.IntN(len(members))]
	for _, p := range members {
		if p != victim {
			last := &p.inbox[len(p.inbox)-1]
			v := *last.view
			v.Gap, last.view = true, &v
		}
	}
	s.cut([]*node{victim.node})
}

func (s *service) install(which source, v isis.View, joiner *process) {
	g := &s.primary.groups[which]
	if g.view++; which == fromGroup {
		s.primary.renumbers = false
	}
	v.Epoch, v.ID, v.Members = g.epoch, g.view, idsOf(g.members)
	s.logf("service: %s view %d.%d %v gap=%v", [...]string{"group", "lobby"}[which], v.Epoch, v.ID, v.Members, v.Gap)
	for _, p := range s.processes {
		if which == fromGroup && p.watching && p.side == s.primary {
			p.inbox = append(p.inbox, event{lane: lane{source: fromWatch}, view: &v})
		}
	}
	s.order(s.primary, event{lane: lane{source: which}, view: &v, joiner: joiner})
}

func (s *service) watch(p *process) {
	if p.watching = true; p.side == s.primary {
		v := isis.View{Members: idsOf(s.primary.groups[fromGroup].members)}
		p.inbox = append(p.inbox, event{lane: lane{source: fromWatch}, view: &v})
	}
}

func idsOf(processes []*process) (ids []isis.ProcessID) {
	for _, p := range processes {
		ids = append(ids, p.id)
	}
	return ids
}
