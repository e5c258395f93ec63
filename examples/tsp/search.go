package main

import (
	"math"
	"slices"
)

// maxKnown bounds the memory of routes already searched.
const maxKnown = 1 << 20

// searcher is one worker's depth-first branch and bound.
type searcher struct {
	d     distances
	bound func() int64 // the length of the shortest tour that anyone has found
	found func(route)  // is told of each shorter tour, and must lower the bound
	known map[position]int64

	start    penalties // suit the whole instance, and are where each job's begin
	tunedFor int64     // the bound at which they were last tuned
}

// position is all that matters about a route for what can follow it.
type position struct {
	visited uint64
	last    int
}

// penalties are added to the cost of each edge at a city. They change the length of every tour alike, but can make the
// spanning tree that bounds it look more like a tour (Held and Karp).
type penalties [maxCities]float64

func newSearcher(d distances, bound func() int64, found func(route)) *searcher {
	return &searcher{d: d, bound: bound, found: found, known: map[position]int64{}}
}

// search tries all the tours that start with job.
func (s *searcher) search(job route) {
	if bound := s.bound(); bound != s.tunedFor && len(s.d) > 1 {
		s.tunedFor = bound
		s.leastToFinish(0, s.d.onward(route{0}), &s.start, bound, 5000)
	}
	var length int64
	for i, c := range job[1:] {
		length += s.d[job[i]][c]
	}
	s.extend(slices.Clone(job), length, s.start, 300)
}

func (s *searcher) extend(r route, length int64, p penalties, rounds int) {
	if len(r) == len(s.d) {
		if s.d.tourLength(r) < s.bound() {
			tour := slices.Clone(r)
			s.d.polish(tour)
			s.found(tour)
		}
		return
	}
	if s.detours(r) || s.searched(r, length) {
		return
	}
	rest := s.d.onward(r)
	least := s.leastToFinish(r[len(r)-1], rest, &p, s.bound()-length, rounds)
	for i, c := range rest {
		if length+least >= s.bound() {
			return
		}
		// Of cities in one place, it does not matter which comes first.
		if !slices.ContainsFunc(rest[:i], func(twin int) bool { return slices.Equal(s.d[twin], s.d[c]) }) {
			s.extend(append(r, c), length+s.d[r[len(r)-1]][c], p, 30)
		}
	}
}

// detours reports whether r would be shorter with a stretch before its last city reversed.
func (s *searcher) detours(r route) bool {
	for i := 0; i+3 < len(r); i++ {
		a, b, y, z := r[i], r[i+1], r[len(r)-2], r[len(r)-1]
		if s.d[a][y]+s.d[b][z] < s.d[a][b]+s.d[y][z] {
			return true
		}
	}
	return false
}

// searched reports whether this worker has been at r's position by a route no longer, and otherwise remembers r.
func (s *searcher) searched(r route, length int64) bool {
	at := position{last: r[len(r)-1]}
	for _, c := range r {
		at.visited |= 1 << c
	}
	if before, ok := s.known[at]; ok && before <= length {
		return true
	}
	if len(s.known) == maxKnown {
		clear(s.known)
	}
	s.known[at] = length
	return false
}

// leastToFinish is a lower bound on any path from last through rest to city 0. It tunes p for some rounds to raise
// the bound, and stops early once that is enough to prune.
func (s *searcher) leastToFinish(last int, rest []int, p *penalties, enough int64, rounds int) int64 {
	const slack = 0.01 // for rounding errors
	best, trial, pace := math.Inf(-1), *p, 2.0
	for round := range rounds {
		weight, degrees := s.tree(last, rest, &trial)
		if weight > best {
			best, *p = weight, trial
		}
		misfit := 0
		for _, c := range rest {
			misfit += (degrees[c] - 2) * (degrees[c] - 2)
		}
		if misfit == 0 || best-slack > float64(enough-1) {
			break
		}
		step := pace * (float64(enough) - weight) / float64(misfit)
		for _, c := range rest {
			trial[c] += step * float64(degrees[c]-2)
		}
		if (round+1)%(rounds/10) == 0 {
			pace *= 0.6
		}
	}
	return int64(math.Ceil(best - slack))
}

// tree weighs the lightest spanning tree of rest with one edge to last and one to city 0. Every path that finishes the
// tour is such a tree, in which each city of rest has degree 2.
func (s *searcher) tree(last int, rest []int, p *penalties) (weight float64, degrees [maxCities]int) {
	for _, end := range [2]int{last, 0} {
		nearest, least := 0, math.Inf(1)
		for _, c := range rest {
			if w := float64(s.d[end][c]) + p[c]; w < least {
				nearest, least = c, w
			}
		}
		weight += least
		degrees[nearest]++
	}

	type edge struct {
		from, to int
		weight   float64
	}
	outside := make([]edge, 0, maxCities) // for each city not yet in the tree, its lightest edge from there
	for _, c := range rest {
		outside = append(outside, edge{to: c, weight: math.Inf(1)})
		weight -= 2 * p[c]
	}
	for newest, outside := rest[0], outside[1:]; len(outside) > 0; outside = outside[1:] {
		lightest := 0
		for i := range outside {
			e := &outside[i]
			if w := float64(s.d[newest][e.to]) + p[newest] + p[e.to]; w < e.weight {
				e.from, e.weight = newest, w
			}
			if e.weight < outside[lightest].weight {
				lightest = i
			}
		}
		e := outside[lightest]
		outside[lightest], newest = outside[0], e.to
		weight += e.weight
		degrees[e.from]++
		degrees[e.to]++
	}
	return weight, degrees
}
