package main

// edges stands for all the tours that take every required edge, and only allowed ones. Both fields give, for each
// city, the cities at the other ends.
type edges struct {
	cities            citySet
	allowed, required [maxCities]citySet // a required edge is allowed too
}

func everyTour(d distances) edges {
	e := edges{cities: d.cities()}
	for c := range d {
		e.allowed[c] = e.cities &^ only(c)
	}
	return e
}

// open is the cities to which an edge from c is neither required nor forbidden.
func (e *edges) open(c int) citySet { return e.allowed[c] &^ e.required[c] }

// require, forbid and settle draw the consequences too. They return false if no tour is left, and e is then useless.
func (e *edges) require(a, b int) bool {
	if !e.open(a).has(b) {
		return e.required[a].has(b)
	}
	if e.required[a].size() == 2 || e.required[b].size() == 2 {
		return false
	}
	endA, pathA := e.follow(a)
	endB, pathB := e.follow(b)
	if endA == b && pathA != e.cities {
		return false
	}
	e.required[a] |= only(b)
	e.required[b] |= only(a)
	// Joining the ends of the longer path would close a loop that misses some city.
	if path := pathA | pathB; path != e.cities && path.size() > 2 && !e.forbid(endA, endB) {
		return false
	}
	return e.settle(a) && e.settle(b)
}

func (e *edges) forbid(a, b int) bool {
	if !e.open(a).has(b) {
		return !e.required[a].has(b)
	}
	e.allowed[a] &^= only(b)
	e.allowed[b] &^= only(a)
	return e.settle(a) && e.settle(b)
}

// settle applies the rule that a tour has exactly two edges at c.
func (e *edges) settle(c int) bool {
	switch open := e.open(c); {
	case open != 0 && e.required[c].size() == 2:
		return e.forbid(c, open.first()) // which settles c again, and so reaches the other open edges
	case open != 0 && e.allowed[c].size() == 2:
		return e.require(c, open.first())
	}
	return e.allowed[c].size() >= 2
}

// follow walks the required edges from one end of a path, and returns the other end and the cities on the way.
func (e *edges) follow(c int) (end int, path citySet) {
	for path = only(c); e.required[c]&^path != 0; path |= only(c) {
		c = (e.required[c] &^ path).first()
	}
	return c, path
}
