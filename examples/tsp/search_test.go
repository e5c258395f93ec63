package main

import (
	"math/rand/v2"
	"testing"
)

// solve does in one goroutine what the workers do together, dealing the jobs out in turn. It starts from the greedy
// tour, since a good guess would hide a search that prunes too much.
func solve(d distances) int64 {
	length, _ := solveFrom(d, d.greedyTour())
	return length
}

// solveFrom also counts how often the bound was read, which is at least once for each job and each branch.
func solveFrom(d distances, first route) (bound int64, reads int) {
	bound = d.tourLength(first)
	var searchers [2]*searcher
	for i := range searchers {
		searchers[i] = newSearcher(d, func() int64 { reads++; return bound }, func(t route) { bound = d.tourLength(t) })
	}
	for i, job := range d.split() {
		searchers[i%len(searchers)].search(job)
	}
	return bound, reads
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
	r, points := rand.New(rand.NewPCG(seed, 0)), make([]point, n)
	for i := range points {
		points[i].x, points[i].y = shapes[shape](r, i)
	}
	return measure(points, euclidean)
}

// clustered deals n cities out among places in a square of 10,000, and scatters each by up to spread.
func clustered(n, places, spread int, seed uint64) distances {
	r, points := rand.New(rand.NewPCG(seed, 0)), make([]point, n)
	for i := range points {
		if points[i] = (point{x: float64(r.IntN(10000)), y: float64(r.IntN(10000))}); i >= places {
			place := points[i%places]
			points[i] = point{x: place.x + float64(r.IntN(spread+1)), y: place.y + float64(r.IntN(spread+1))}
		}
	}
	return measure(points, euclidean)
}

// arbitrary distances, from least up to most, obey no triangle inequality.
func arbitrary(n int, least, most int64, seed uint64) distances {
	r := rand.New(rand.NewPCG(seed, 0))
	return measure(make([]point, n), func(_, _ point) float64 { return float64(least + r.Int64N(most-least+1)) })
}

func TestSearchAgreesWithDynamicProgramming(t *testing.T) {
	for seed := range uint64(42) {
		n := 1 + int(seed%14)
		cases := map[string]distances{
			"ties": arbitrary(n, 0, 3, seed), "signed": arbitrary(n, -maxDistance, maxDistance, seed),
			"pairs": clustered(n, 7, 50, seed),
		}
		for shape := range shapes {
			cases[shape] = shaped(shape, n, seed)
		}
		for name, d := range cases {
			if got, want := solve(d), d.tabulate(); got != want {
				t.Errorf("%s, seed %d: the search found %d, want %d", name, seed, got, want)
			}
		}
	}
}

func TestKnownOptima(t *testing.T) {
	for want, d := range map[int64]distances{
		0:    measure([]point{{x: 5, y: 5}}, euclidean),
		6:    measure([]point{{}, {x: 2.5}}, euclidean), // a half rounds up
		3:    measure([]point{{}, {x: 1}, {y: 1}}, euclidean),
		3000: shaped("grid", 30, 0),
		2541: shaped("grid", 25, 0), // an odd grid needs one diagonal
	} {
		if got := solve(d); got != want {
			t.Errorf("%d cities: the search found %d, want %d", len(d), got, want)
		}
	}
}

// The optima are those of GLPK's tspsol. A search that loses its way is caught by counting its steps, not by a clock.
func TestFiftyCities(t *testing.T) {
	for want, d := range map[int64]distances{
		5487:  shaped("uniform", 50, 1), // its greedy tour is 21% longer
		13094: clustered(50, 4, 10, 1),
		32118: clustered(50, 17, 0, 1),
		39617: clustered(50, 25, 10, 1),
		1872:  arbitrary(50, 1, 1000, 1),
	} {
		if got, reads := solveFrom(d, d.goodTour(rand.New(rand.NewPCG(1, 0)))); got != want || reads > 2000 {
			t.Errorf("the search found %d in %d steps, want %d", got, reads, want)
		}
	}
	if got := solve(clustered(50, 13, 100, 1)); got != 29281 {
		t.Errorf("from a greedy tour the search found %d, want 29281", got)
	}
}

func BenchmarkSearch(b *testing.B) {
	for shape := range shapes {
		b.Run(shape, func(b *testing.B) {
			for seed := uint64(0); b.Loop(); seed++ {
				d := shaped(shape, 50, seed)
				solveFrom(d, d.goodTour(rand.New(rand.NewPCG(seed, 0))))
			}
		})
	}
}
