package quorum

import "slices"

// MaxSeats bounds a group's seats.
const MaxSeats = 64

// Seats says whose disks count. The latest record in a log holds, committed or not.
//
// A change takes two records. The first names the former holders too, and while it is the latest, a majority is one of
// both lists. The second follows once the first has committed.
type Seats struct {
	History uint64 // random; drawn at adoption, and again by a forced recovery
	Version uint64 // one more in each record
	Count   int    // as asked for; a forced recovery may leave fewer holders, until others come
	Holders []Copy
	Former  []Copy `cbor:",omitempty"`
	Forks   []Fork `cbor:",omitempty"` // the latest forced recoveries
}

const maxForks = 16

// Fork is where a forced recovery left an earlier history.
type Fork struct {
	History uint64
	Trusted Place  // of its leader's log
	Ops     uint64 // that its leader knew to have committed
}

func (s *Seats) valid() bool {
	return s.History != 0 && len(s.Holders) > 0 && len(s.Holders) <= s.Count && s.Count <= MaxSeats &&
		len(s.Former) <= MaxSeats && len(union(s.Holders)) == len(s.Holders)
}

func (s *Seats) changing() bool { return len(s.Former) > 0 }

// Holds tells whether a copy's disk counts.
func (s *Seats) Holds(id string) bool { return has(s.Holders, id) || has(s.Former, id) }

func majority(of []Copy) int { return len(of)/2 + 1 }

// reached returns the highest value that a majority has.
func (s *Seats) reached(value func(id string) uint64) uint64 {
	among := func(holders []Copy) uint64 {
		values := make([]uint64, 0, 8)
		for _, c := range holders {
			values = append(values, value(c.ID))
		}
		slices.Sort(values)
		return values[len(values)-majority(holders)]
	}
	if s.changing() {
		return min(among(s.Holders), among(s.Former))
	}
	return among(s.Holders)
}

// lacking is how many more holders a majority needs, and who they could be.
func (s *Seats) lacking(present func(id string) bool) (more int, absent []Copy) {
	for _, holders := range [][]Copy{s.Holders, s.Former} {
		if len(holders) == 0 {
			continue
		}
		gone := without(holders, present)
		more, absent = max(more, majority(holders)-len(holders)+len(gone)), union(absent, gone)
	}
	return more, absent
}

// Majority tells whether the copies that pass a test are one. Without seats, any are.
func (s *Seats) Majority(passes func(id string) bool) bool {
	more, _ := s.lacking(passes)
	return more == 0
}

func without(copies []Copy, drop func(id string) bool) []Copy {
	return slices.DeleteFunc(slices.Clone(copies), func(c Copy) bool { return drop(c.ID) })
}
