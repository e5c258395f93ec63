package main

import (
	"math"
	"slices"
)

// branch is a part of the search: the tours that keep to its edges, and cross each of its bridges.
type branch struct {
	edges
	bridges []bridge

	// prices has a penalty for each city, which is added to each of its edges, and then a reward for each bridge, which
	// is taken off its edges. Any prices give a lower bound. Good ones make the lightest tree look like a tour of the
	// branch, and so raise the bound.
	prices []float64
}

// bridge is all the edges between two sets of cities. To cross it is to take at least one of them.
type bridge struct{ from, to citySet }

// crossings counts the edges of the bridge among those given.
func (b bridge) crossings(neighbours *[maxCities]citySet) (n int) {
	for c := range b.from.all() {
		n += (neighbours[c] & b.to).size()
	}
	return n
}

// mostDoubtful picks the bridge by which to divide a branch: a long one, which about half of the trees crossed. It
// returns false if no edge is open.
//
// A bridge may be a single edge. But between two tight clusters, forbidding one edge achieves nothing, since its
// neighbour is as good. So the edges between the surroundings of its ends are first settled as a whole.
func (b *branch) mostDoubtful(d distances, used *shares) (choice bridge, ok bool) {
	most := math.Inf(-1)
	consider := func(br bridge, stake int64) {
		var share float64
		for c := range br.from.all() {
			for other := range br.to.all() {
				share += used[c][other]
			}
		}
		if doubt := min(share, 1-share) * float64(max(stake, 0)+1); doubt > most {
			choice, most, ok = br, doubt, true
		}
	}
	for from := range d {
		for to := range (b.open(from) & (only(from) - 1)).all() {
			var stake int64 // roughly what it costs to do without the edge; nothing if no tree had it
			if used[from][to] > 0 {
				stake = d[from][to]
				near, far := d.around(from, stake/4), d.around(to, stake/4)
				wide := bridge{near&^far | only(from), far&^near | only(to)}
				if !b.crosses(wide) {
					consider(wide, stake)
				}
				for c := range (wide.from &^ only(from)).all() {
					stake = min(stake, d[from][c])
				}
				for c := range (wide.to &^ only(to)).all() {
					stake = min(stake, d[to][c])
				}
			}
			consider(bridge{only(from), only(to)}, stake)
		}
	}
	return choice, ok
}

// crosses reports whether every tour of the branch is known to cross the bridge.
func (b *branch) crosses(br bridge) bool {
	return br.crossings(&b.required) > 0 || slices.ContainsFunc(b.bridges, func(known bridge) bool {
		return known.from&^br.from|known.to&^br.to == 0 || known.from&^br.to|known.to&^br.from == 0
	})
}

// cross keeps the tours that cross the bridge, and avoid those that do not. Both return false if none is left.
func (b *branch) cross(br bridge) bool {
	if br.from.size()+br.to.size() == 2 {
		return b.require(br.from.first(), br.to.first())
	}
	b.bridges, b.prices = append(slices.Clip(b.bridges), br), append(slices.Clip(b.prices), 0)
	return true
}

func (b *branch) avoid(br bridge) bool {
	for from := range br.from.all() {
		for to := range br.to.all() {
			if !b.forbid(from, to) {
				return false
			}
		}
	}
	return true
}

// around is c, and the cities within the radius of it.
func (d distances) around(c int, radius int64) citySet {
	near := only(c)
	for other, distance := range d[c] {
		if distance <= radius {
			near |= only(other)
		}
	}
	return near
}
