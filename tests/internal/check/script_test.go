package check

import (
	"slices"
	"strconv"
	"strings"
	"testing"
)

// script builds a history from steps in real-time order, separated by semicolons or lines:
//
//	join g p q         each joins in turn, and all members install the views
//	fail g p           every other member installs a view with p failed; "left" is alike, and p installs it too
//	fails g p q        they fail in one view
//	p cbcast m x g @q  p casts m, with label x, to group g and process q; or abcast, optimistic, gbcast
//	p sequenced m g    p casts m, sequenced, to g; or hasty, which is optimistic too; or emulated, hasty at level 1
//	degree 1           the next group is created with that resilience degree
//	gap                the next view has Gap set
//	site a p q         p and q are at site a; by default each process has a site of its own
//	p got m n          p delivers them
//	p told m q r       p hears that m was addressed to q and r
//	p leave g, p exit, p flush, p flushed, p departed q, p lost q (the site of q)
//	dead p q, exited p their fates; a dead process installs no more views
//	cut p N            p is dead, and its last N events are lost
type script struct {
	history  History
	now      Time
	messages map[string]Event
	views    map[string]*View
	degree   *int
	gap      bool
}

func parse(t *testing.T, text string) History {
	s := &script{history: History{Closed: []string{"closed"}}, messages: map[string]Event{}, views: map[string]*View{}}
	for _, line := range strings.FieldsFunc(text, func(r rune) bool { return r == ';' || r == '\n' }) {
		if words := strings.Fields(line); len(words) > 0 && !s.step(words) {
			t.Fatalf("bad step %q", line)
		}
	}
	return s.history
}

func (s *script) log(name string) *Log {
	i := slices.IndexFunc(s.history.Processes, func(l Log) bool { return l.ID == Process(name) })
	if i < 0 {
		i = len(s.history.Processes)
		s.history.Processes = append(s.history.Processes, Log{ID: Process(name), Site: Site(name), Fate: Survived})
	}
	return &s.history.Processes[i]
}

func (s *script) add(name string, e Event) {
	s.now++
	e.At = s.now
	l := s.log(name)
	l.Events = append(l.Events, e)
}

func (s *script) change(how, group string, who ...Process) {
	v := &View{Group: group, Epoch: 1, ID: 1, Gap: s.gap}
	if last := s.views[group]; last != nil {
		v.ID, v.Members = last.ID+1, slices.Clone(last.Members)
	}
	told := slices.Clone(v.Members)
	v.Members = slices.DeleteFunc(v.Members, func(q Process) bool { return slices.Contains(who, q) })
	switch how {
	case "join":
		v.Members, v.Joined, told = append(v.Members, who...), who, append(told, who...)
	case "left":
		v.Left = who
	default:
		v.Failed, told = who, v.Members
	}
	s.views[group] = v
	for _, q := range told {
		if s.log(string(q)).Fate == Survived {
			s.add(string(q), Event{Op: Install, View: v, Resilience: s.degree})
		}
	}
	s.degree, s.gap = nil, false
}

func names(words []string) (list []Process) {
	for _, w := range words {
		list = append(list, Process(w))
	}
	return list
}

func (s *script) step(w []string) bool {
	switch w[0] {
	case "join", "left", "fail":
		for _, p := range w[2:] {
			s.change(w[0], w[1], Process(p))
		}
	case "fails":
		s.change("fail", w[1], names(w[2:])...)
	case "degree":
		n, _ := strconv.Atoi(w[1])
		s.degree = &n
	case "gap":
		s.gap = true
	case "site":
		for _, p := range w[2:] {
			s.log(p).Site = Site(w[1])
		}
	case "dead":
		for _, p := range w[1:] {
			s.log(p).Fate = Failed
		}
	case "exited":
		s.log(w[1]).Fate = Exited
	case "cut":
		n, _ := strconv.Atoi(w[2])
		l := s.log(w[1])
		l.Fate, l.Cut, l.Events = Failed, true, l.Events[:len(l.Events)-n]
	default:
		return s.act(w[0], w[1], w[2:])
	}
	return true
}

func (s *script) act(p, verb string, args []string) bool {
	switch verb {
	case "cbcast", "abcast", "optimistic", "gbcast":
		e := Event{Op: Send, Seq: 1, Kind: Kind(verb), Label: args[1], Sum: uint64(s.now)}
		for _, before := range s.log(p).Events {
			if before.Op == Send {
				e.Seq++
			}
		}
		for _, to := range args[2:] {
			if name, direct := strings.CutPrefix(to, "@"); direct {
				e.Processes = append(e.Processes, s.log(name).ID)
			} else {
				e.Groups = append(e.Groups, to)
			}
		}
		s.add(p, e)
		s.messages[args[0]] = Event{Op: Deliver, From: Process(p), Seq: e.Seq, Kind: plain(e.Kind), Label: e.Label, Sum: e.Sum}
	case "sequenced", "hasty", "emulated":
		kind := Optimistic
		if verb == "sequenced" {
			kind = ABCAST
		}
		s.act(p, string(kind), []string{args[0], "x", args[1]})
		events, delivery := s.log(p).Events, s.messages[args[0]]
		events[len(events)-1].Sequenced, events[len(events)-1].Emulated = true, verb == "emulated"
		delivery.Sequenced, delivery.Groups = true, args[1:]
		s.messages[args[0]] = delivery
	case "got":
		for _, m := range args {
			s.add(p, s.messages[m])
		}
	case "told":
		e := Event{Op: Addressed, Seq: s.messages[args[0]].Seq}
		for _, q := range args[1:] {
			e.Processes = append(e.Processes, s.log(q).ID)
		}
		s.add(p, e)
	case "leave", "exit", "flush", "flushed":
		s.add(p, Event{Op: Op(verb), Groups: args})
	case "departed":
		s.add(p, Event{Op: Departed, Processes: []Process{Process(args[0])}})
	case "lost":
		s.add(p, Event{Op: Departed, Sites: []Site{Site(args[0])}})
	default:
		return false
	}
	return true
}
