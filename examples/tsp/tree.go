package main

import "math"

// weight is a length in units of 1/unit. Whole numbers keep rounding errors out of the proof that a tour is shortest.
type weight int64

const (
	unit     weight = 1 << 10
	infinite weight = math.MaxInt64
)

// weights are the distances, as changed by penalties and rewards. Only those of allowed edges are valid.
type weights struct {
	of     [maxCities][maxCities]weight
	offset weight // with this added, no tour of the branch weighs more than its length
}

// tree is a spanning tree of all cities but city 0, and two edges at city 0. Every tour is such a tree, so no tour is
// shorter than the lightest one (Held and Karp).
type tree struct {
	weight     weight // with the offset
	neighbours [maxCities]citySet
}

// rank orders edges for a place in the tree, in which the required ones come first.
func (e *edges) rank(w *weights, from, to int) weight {
	if e.required[from].has(to) {
		return -infinite
	}
	return w.of[from][to]
}

// lightestTree uses Prim's algorithm. The weight is infinite if the allowed edges do not connect the cities.
func (e *edges) lightestTree(w *weights) tree {
	t := tree{weight: w.offset}
	add := func(from, to int) {
		t.weight += w.of[from][to]
		t.neighbours[from] |= only(to)
		t.neighbours[to] |= only(from)
	}
	var best [maxCities]weight // for each city outside the tree, the rank of its best edge into it
	var via [maxCities]int     // and the other end of that edge
	var reached citySet        // the cities that have such an edge
	for newest, outside := 1, e.cities&^only(0)&^only(1); outside != 0; outside &^= only(newest) {
		for c := range (e.allowed[newest] & outside).all() {
			if rank := e.rank(w, newest, c); !reached.has(c) || rank < best[c] {
				best[c], via[c], reached = rank, newest, reached|only(c)
			}
		}
		least := infinite
		for c := range (reached & outside).all() {
			if best[c] < least {
				least, newest = best[c], c
			}
		}
		if least == infinite {
			return tree{weight: infinite}
		}
		add(via[newest], newest)
	}
	for range 2 {
		rest := e.allowed[0] &^ t.neighbours[0]
		closest := rest.first()
		for c := range rest.all() {
			if e.rank(w, 0, c) < e.rank(w, 0, closest) {
				closest = c
			}
		}
		add(0, closest)
	}
	return t
}

// tour returns nil unless the tree is one.
func (t *tree) tour(n int) route {
	for _, near := range t.neighbours[:n] {
		if near.size() != 2 {
			return nil
		}
	}
	tour := route{0}
	for visited := only(0); len(tour) < n; {
		next := (t.neighbours[tour[len(tour)-1]] &^ visited).first()
		tour, visited = append(tour, next), visited|only(next)
	}
	return tour
}

// forbidBeyond forbids each edge that would make the lightest tree weigh more than the limit. It returns false if no
// tour is left.
func (e *edges) forbidBeyond(w *weights, limit weight) bool {
	t := e.lightestTree(w)
	var hopeless [maxCities]citySet
	try := func(from, to int, replaced weight) {
		if e.open(from).has(to) && t.weight+w.of[from][to]-limit > replaced {
			hopeless[from] |= only(to)
		}
	}
	// An edge enters the tree in place of the heaviest one on the path between its ends.
	var walk func(from, at int, ahead citySet, heaviest weight)
	walk = func(from, at int, ahead citySet, heaviest weight) {
		try(from, at, heaviest)
		for next := range (t.neighbours[at] & ahead).all() {
			walk(from, next, ahead&^only(at), max(heaviest, e.rank(w, at, next)))
		}
	}
	heavier := -infinite // at city 0 it replaces the heavier of the two
	for c := range t.neighbours[0].all() {
		heavier = max(heavier, e.rank(w, 0, c))
	}
	others := e.cities &^ only(0)
	for c := range others.all() {
		walk(c, c, others, -infinite)
		try(0, c, heavier)
	}
	for from := range e.cities.all() {
		for to := range hopeless[from].all() {
			if !e.forbid(from, to) {
				return false
			}
		}
	}
	return true
}
