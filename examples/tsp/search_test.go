package main

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// solve does in one goroutine what the workers do together, dealing the jobs out in turn.
func solve(d distances) int64 {
	bound := d.tourLength(d.greedyTour())
	var searchers [2]*searcher
	for i := range searchers {
		searchers[i] = newSearcher(d, func() int64 { return bound }, func(tour route) { bound = d.tourLength(tour) })
	}
	for i, job := range d.split() {
		searchers[i%len(searchers)].search(job)
	}
	return bound
}

// shapes place city i. Most are rich in ties, or in rounding that breaks the triangle inequality.
var shapes = map[string]func(r *rand.Rand, i int) (x, y float64){
	"uniform": func(r *rand.Rand, _ int) (x, y float64) { return r.Float64() * 1000, r.Float64() * 1000 },
	"vast":    func(r *rand.Rand, _ int) (x, y float64) { return r.Float64()*2e9 - 1e9, r.Float64()*2e9 - 1e9 },
	"tiny":    func(r *rand.Rand, _ int) (x, y float64) { return r.Float64() * 4, r.Float64() * 4 },
	"line":    func(r *rand.Rand, _ int) (x, y float64) { return float64(r.IntN(1000)), 0 },
	"grid":    func(_ *rand.Rand, i int) (x, y float64) { return float64(i % 5 * 100), float64(i / 5 * 100) },
	"stacked": func(r *rand.Rand, _ int) (x, y float64) { return float64(r.IntN(3) * 100), float64(r.IntN(3) * 100) },
	"clusters": func(r *rand.Rand, i int) (x, y float64) {
		return float64(i%5*7919%5000 + r.IntN(100)), float64(i%5*i%5*1000 + r.IntN(100))
	},
}

func shaped(shape string, n int, seed uint64) distances {
	r, cities := rand.New(rand.NewPCG(seed, 0)), make([]city, n)
	for i := range cities {
		cities[i].X, cities[i].Y = shapes[shape](r, i)
	}
	return measure(cities)
}

func TestSearchAgreesWithDynamicProgramming(t *testing.T) {
	for shape := range shapes {
		for seed := range uint64(70) {
			d := shaped(shape, 1+int(seed%14), seed)
			if got, want := solve(d), d.tabulate(); got != want {
				t.Errorf("%s, seed %d: the search found %d, want %d", shape, seed, got, want)
			}
		}
	}
}

func TestKnownOptima(t *testing.T) {
	for want, d := range map[int64]distances{
		0:    measure([]city{{X: 5, Y: 5}}),
		6:    measure([]city{{}, {X: 2.5}}), // a half rounds up
		3:    measure([]city{{}, {X: 1}, {Y: 1}}),
		3000: shaped("grid", 30, 0),
		2541: shaped("grid", 25, 0), // an odd grid needs one diagonal
	} {
		if got := solve(d); got != want {
			t.Errorf("%d cities: the search found %d, want %d", len(d), got, want)
		}
	}
}

func BenchmarkSearch(b *testing.B) {
	for shape := range shapes {
		b.Run(fmt.Sprintf("%s/%d", shape, easyCities), func(b *testing.B) {
			for seed := uint64(0); b.Loop(); seed++ {
				solve(shaped(shape, easyCities, seed))
			}
		})
	}
}
