package main

import (
	"cmp"
	"slices"
)

// split cuts the search into jobs, the most promising first. A job is the route by which tours pass through city 0.
func (d distances) split() (jobs []route) {
	if len(d) <= 3 {
		return []route{d.greedyTour()}
	}
	for a := 1; a < len(d); a++ {
		for b := a + 1; b < len(d); b++ {
			jobs = append(jobs, route{a, 0, b})
		}
	}
	length := func(job route) int64 { return d[0][job[0]] + d[0][job[2]] }
	slices.SortStableFunc(jobs, func(a, b route) int { return cmp.Compare(length(a), length(b)) })
	return jobs
}

// How many rounds of adjusting prices the whole instance gets, and each branch of it.
const (
	rootRounds   = 3000
	branchRounds = 200
)

// searcher is one worker's depth-first branch and bound.
type searcher struct {
	d     distances
	bound func() int64 // the length of the shortest tour that anyone has found
	found func(route)  // is told of each shorter tour, and must lower the bound

	root     *branch // all tours that may be below the bound, or nil if there are none; each job starts from it
	tunedFor weight  // the limit at which the root was last tightened
	used     shares  // left by the latest tighten
}

func newSearcher(d distances, bound func() int64, found func(route)) *searcher {
	s := &searcher{d: d, bound: bound, found: found, tunedFor: infinite}
	if len(d) > 3 { // otherwise there is only one tour
		s.root = &branch{edges: everyTour(d), prices: make([]float64, len(d))}
	}
	return s
}

// limit is the most that a tour can weigh and still be shorter than the bound.
func (s *searcher) limit() weight { return weight(s.bound()-1) * unit }

// offer polishes a tour, and reports it if it then beats the bound.
func (s *searcher) offer(tour route) {
	if s.d.polish(tour); s.d.tourLength(tour) < s.bound() {
		s.found(tour)
	}
}

// search tries all the tours that include the job's route.
func (s *searcher) search(job route) {
	if limit := s.limit(); s.root != nil && limit != s.tunedFor {
		if s.tunedFor = limit; !s.tighten(s.root, rootRounds) {
			s.root = nil
		}
	}
	if s.root == nil {
		return
	}
	if b := *s.root; b.require(job[0], job[1]) && b.require(job[1], job[2]) {
		s.explore(b)
	}
}

// explore divides a branch in two, until its parts are too long to matter.
func (s *searcher) explore(b branch) {
	if !s.tighten(&b, branchRounds) {
		return
	}
	br, ok := b.mostDoubtful(s.d, &s.used)
	if !ok { // the required edges are a tour
		s.offer((&tree{neighbours: b.required}).tour(len(s.d)))
		return
	}
	if crossing := b; crossing.cross(br) {
		s.explore(crossing)
	}
	if b.avoid(br) {
		s.explore(b)
	}
}
