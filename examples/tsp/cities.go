package main

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	maxCities  = 64 // so that a set of them is one word
	easyCities = 30 // up to here the search takes seconds

	maxCoordinate = 1e9 // keeps the bound's rounding errors far below 1
)

type city struct {
	Number int // as in the file
	X, Y   float64
}

// route lists cities by index, and starts at city 0. One that has them all is a tour.
type route []int

// distances holds the distance between each two cities.
type distances [][]int64

func madeUp(n int, seed uint64) []city {
	random := rand.New(rand.NewPCG(seed, 0))
	cities := make([]city, n)
	for i := range cities {
		cities[i] = city{i + 1, float64(random.IntN(1000)), float64(random.IntN(1000))}
	}
	return cities
}

// measure rounds each distance to the nearest integer, as TSPLIB defines EUC_2D.
func measure(cities []city) distances {
	d := make(distances, len(cities))
	for i, a := range cities {
		for _, b := range cities {
			x, y := a.X-b.X, a.Y-b.Y
			d[i] = append(d[i], int64(math.Sqrt(float64(x*x)+float64(y*y))+0.5)) // the conversions forbid fused arithmetic
		}
	}
	return d
}

func (d distances) tourLength(tour route) (length int64) {
	for i, c := range tour {
		length += d[c][tour[(i+1)%len(tour)]]
	}
	return length
}

// onward lists the cities that r has not visited, the closest to its end first.
func (d distances) onward(r route) []int {
	var rest []int
	for c := range d {
		if !slices.Contains(r, c) {
			rest = append(rest, c)
		}
	}
	from := d[r[len(r)-1]]
	slices.SortStableFunc(rest, func(a, b int) int { return cmp.Compare(from[a], from[b]) })
	return rest
}

// greedyTour always goes to the closest city next.
func (d distances) greedyTour() route {
	tour := route{0}
	for len(tour) < len(d) {
		tour = append(tour, d.onward(tour)[0])
	}
	return tour
}

// polish shortens a tour in place, by reversing stretches and moving cities for as long as either helps.
func (d distances) polish(tour route) {
	length, trial := d.tourLength(tour), make(route, len(tour))
	for before := length + 1; length < before; {
		before = length
		for i := 1; i < len(tour); i++ {
			for j := i + 1; j < len(tour); j++ {
				for _, again := range [][2]int{{i, i}, {i, j}, {i + 1, j + 1}} { // a second reversal makes it a move
					copy(trial, tour)
					slices.Reverse(trial[i : j+1])
					slices.Reverse(trial[again[0]:again[1]])
					if l := d.tourLength(trial); l < length {
						length = l
						copy(tour, trial)
					}
				}
			}
		}
	}
}

// split cuts the search into jobs: all routes of up to three cities, the most promising first.
func (d distances) split() []route {
	jobs := []route{{0}}
	for range min(2, len(d)-1) {
		var longer []route
		for _, r := range jobs {
			for _, c := range d.onward(r) {
				longer = append(longer, append(slices.Clone(r), c))
			}
		}
		jobs = longer
	}
	return jobs
}
