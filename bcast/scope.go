package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// scope is whom a round concerns: the processes to which its GBCASTs are delivered. Only casts to those need a place
// before or after it. It holds as long as the directory is that of the round.
type scope struct {
	everyone  bool
	dir       *directory
	processes map[ids.ProcessID]bool
	groups    map[string]bool // all their members are concerned; true if their views change
	moved     map[string]bool // groups whose sequenced casts are concerned, though their members may not be
	overlaps  map[string]bool // answers of reaches
}

func (l *Layer) scopeOf(actions []action) *scope {
	s := &scope{
		dir: l.dir, processes: map[ids.ProcessID]bool{},
		groups: map[string]bool{}, moved: map[string]bool{}, overlaps: map[string]bool{},
	}
	for _, a := range actions {
		switch r := a.request.(type) {
		case *port.Cast:
			for _, p := range r.To.Processes {
				s.processes[p] = true
			}
			for _, name := range r.To.Groups {
				s.groups[name] = s.changes(name)
			}
		case *port.Join:
			s.processes[a.from], s.groups[r.Group] = true, true
		case *port.Leave:
			s.groups[r.Group] = true
		case *port.Exit:
			s.processes[a.from] = true
			for name := range l.dir.memberships[a.from] {
				s.groups[name] = true
			}
		default:
			s.moved[a.move.group] = true
		}
	}
	return s
}

// changes reports whether the round may give the group a new view.
func (s *scope) changes(group string) bool { return s.everyone || s.groups[group] }

func (s *scope) has(p ids.ProcessID) bool {
	if s.everyone || s.processes[p] {
		return true
	}
	few, many := s.groups, s.dir.memberships[p]
	if len(few) > len(many) {
		few, many = many, few
	}
	for name := range few {
		if _, both := many[name]; both {
			return true
		}
	}
	return false
}

// reaches reports whether a cast to the group has a destination that is concerned, now or after the round.
func (s *scope) reaches(name string) bool {
	if _, named := s.groups[name]; named || s.everyone {
		return true
	}
	g := s.dir.groups[name]
	if g == nil {
		return false
	}
	overlaps, known := s.overlaps[name]
	if !known {
		overlaps = slices.ContainsFunc(g.view.Members, s.has)
		s.overlaps[name] = overlaps
	}
	return overlaps
}

func (s *scope) concerns(c *cast) bool {
	return s.everyone || slices.ContainsFunc(c.To.Groups, s.reaches) || slices.ContainsFunc(c.To.Processes, s.has) ||
		len(s.moved) > 0 && c.Sequenced() && s.moved[c.To.Groups[0]]
}

func (s *scope) concernsHistory(h *history) bool { return s.moved[h.group] || s.reaches(h.group) }
