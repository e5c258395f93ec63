package bcast

import (
	"cmp"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// subscribers relates local processes to the groups that they want news of.
type subscribers struct {
	of     map[string][]*process
	groups map[*process]map[string]bool
}

func newSubscribers() subscribers {
	return subscribers{map[string][]*process{}, map[*process]map[string]bool{}}
}

func (s subscribers) add(group string, p *process) {
	if s.groups[p] == nil {
		s.groups[p] = map[string]bool{}
	}
	if !s.groups[p][group] {
		s.groups[p][group] = true
		s.of[group] = append(s.of[group], p)
	}
}

func (s subscribers) remove(group string, p *process) {
	delete(s.groups[p], group)
	if s.of[group] = without(s.of[group], p); len(s.of[group]) == 0 {
		delete(s.of, group)
	}
}

func (s subscribers) removeAll(p *process) {
	for group := range s.groups[p] {
		s.remove(group, p)
	}
	delete(s.groups, p)
}

// take removes and returns all the subscribers of a group.
func (s subscribers) take(group string) []*process {
	all := s.of[group]
	delete(s.of, group)
	for _, p := range all {
		delete(s.groups[p], group)
	}
	return all
}

// watch reports false if the request must wait, because another site may have a later view of the group already.
func (l *Layer) watch(p *process, name string) bool {
	if l.phase == ready && l.attempt.scope.changes(name) {
		return false
	}
	l.watchers.add(name, p)
	view := port.View{Group: name}
	if g := l.dir.groups[name]; g != nil {
		view = g.view
	}
	l.tellView([]*process{p}, view)
	return true
}

func (l *Layer) unwatch(p *process, name string) {
	l.watchers.remove(name, p)
	p.news = slices.DeleteFunc(p.news, func(n news) bool { // or a later Watch would take these for its own
		w, ok := n.event.(*port.Watched)
		return ok && w.View.Group == name
	})
	l.passNews(p)
}

type lookup struct {
	by    *process
	group string
}

func (l *Layer) answerEarlyLookups() {
	for _, early := range l.lookups {
		l.lookUp(early.by, early.group)
	}
	l.lookups = nil
}

func (l *Layer) lookUp(p *process, name string) {
	if l.dir == nil {
		l.lookups = append(l.lookups, lookup{p, name})
		return
	}
	found := &port.Found{Group: name}
	if g := l.dir.groups[name]; g != nil {
		found.Exists, found.Closed, found.Lasting = true, g.closed, true
		l.lookers.add(name, p)
	} else if o := cmp.Or(l.outcome, l.pledge); o != nil {
		// Another site may have ended the round already, and told a creator that its group exists.
		if i := slices.IndexFunc(o.actions, func(a action) bool { return a.creates(name) }); i >= 0 {
			found.Exists, found.Closed = true, o.actions[i].request.(*port.Join).Closed
		}
	}
	l.notify(p, found)
}

// monitor is the paper's monitoring service (§4.1). It reports false if the request must wait for room.
func (l *Layer) monitor(p *process, target ids.ProcessID) bool {
	l.concern(p)
	if l.dir.stranger(target) {
		return l.strangers.await(target)
	}
	if !l.dir.receives(target) {
		l.tell([]*process{p}, &port.Departed{Processes: []ids.ProcessID{target}}, target)
	}
	return true
}

func (l *Layer) concern(p *process) {
	if !p.concerned {
		p.concerned = true
		l.concerned = append(l.concerned, p)
	}
}
