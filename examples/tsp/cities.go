package main

import (
	"iter"
	"math/bits"
	"math/rand/v2"
)

const (
	maxCities = 64 // so that a set of them is one word

	// These keep the sums in the lower bound from overflowing.
	maxCoordinate = 1e9
	maxDistance   = 1e10
)

// instance is a problem to solve. A city is an index into both fields.
type instance struct {
	Numbers   []int // by which the file calls the cities
	Distances distances
}

// distances holds the distance between each two cities, which is the same both ways.
type distances [][]int64

// route lists cities in the order of a visit. One that has them all is a tour.
type route []int

// citySet has a bit for each city.
type citySet uint64

func only(city int) citySet         { return 1 << city }
func (s citySet) has(city int) bool { return s&only(city) != 0 }
func (s citySet) size() int         { return bits.OnesCount64(uint64(s)) }
func (s citySet) first() int        { return bits.TrailingZeros64(uint64(s)) }

func (s citySet) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := s; rest != 0 && yield(rest.first()); rest &= rest - 1 {
		}
	}
}

func (d distances) cities() citySet { return only(len(d)) - 1 }

func (d distances) tourLength(tour route) (length int64) {
	for i, c := range tour {
		length += d[c][tour[(i+1)%len(tour)]]
	}
	return length
}

func madeUp(n int, seed uint64) instance {
	random := rand.New(rand.NewPCG(seed, 0))
	points := make([]point, n)
	for i := range points {
		points[i] = point{x: float64(random.IntN(1000)), y: float64(random.IntN(1000))}
	}
	return instance{countFromOne(n), measure(points, euclidean)}
}

func countFromOne(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i + 1
	}
	return numbers
}
