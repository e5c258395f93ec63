package main

import "slices"

// maxPrice is far above any useful price, and keeps sums of weights from overflowing.
const maxPrice = 1e15

// weigh fills w with the distances at these prices.
func (b *branch) weigh(d distances, prices []float64, w *weights) {
	w.offset = 0
	for c := range d {
		w.offset -= 2 * weight(prices[c])
		for other := range b.allowed[c].all() {
			w.of[c][other] = weight(d[c][other])*unit + weight(prices[c]) + weight(prices[other])
		}
	}
	for i, br := range b.bridges {
		reward := weight(prices[len(d)+i])
		w.offset += reward
		for c := range br.from.all() {
			for other := range (br.to & b.allowed[c]).all() {
				w.of[c][other] -= reward
				w.of[other][c] -= reward
			}
		}
	}
}

// shares tells in what part of the trees each edge was.
type shares [maxCities][maxCities]float64

// tighten adjusts the prices for some rounds, and then forbids the edges that they show to be hopeless. It returns
// false if the branch has no tour below the bound.
func (s *searcher) tighten(b *branch, rounds int) bool {
	var w weights
	n, limit, best, pace := len(s.d), s.limit(), -infinite, 2.0
	trial, heading := slices.Clone(b.prices), make([]float64, len(b.prices))
	b.prices = slices.Clone(trial) // the parent branch still needs its own
	s.used = shares{}
	for round := 1; round <= rounds; round++ {
		b.weigh(s.d, trial, &w)
		t := b.lightestTree(&w)
		if tour := t.tour(n); tour != nil {
			s.offer(tour)
			limit = s.limit()
		}
		if t.weight > limit {
			return false
		}
		if t.weight > best {
			best = t.weight
			copy(b.prices, trial)
		}
		for c := range n {
			for other := range t.neighbours[c].all() {
				s.used[c][other] += 1 / float64(rounds)
			}
		}

		// A penalty rises where the tree has over two edges, and a reward where it has none. Most of the last heading
		// is kept: the prices of a cluster must move far and together, and would otherwise only swing to and fro.
		square := 1.0
		for i := range heading {
			heading[i] *= 0.9
			if i < n {
				heading[i] += float64(t.neighbours[i].size() - 2)
			} else if heading[i] += float64(1 - b.bridges[i-n].crossings(&t.neighbours)); trial[i] == 0 {
				heading[i] = max(heading[i], 0)
			}
			square += heading[i] * heading[i]
		}
		step := pace * float64(limit+unit-best) / square
		for i := range trial {
			least := -maxPrice
			if i >= n {
				least = 0 // a tour may cross a bridge more than once, and must not weigh more for it
			}
			trial[i] = max(least, min(trial[i]+step*heading[i], maxPrice))
		}
		if round%(rounds/10) == 0 {
			pace *= 0.8
		}
	}
	b.weigh(s.d, b.prices, &w)
	return b.forbidBeyond(&w, limit)
}
