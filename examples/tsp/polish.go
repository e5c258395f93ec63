package main

import (
	"math/rand/v2"
	"slices"
)

// greedyTour always goes to the closest city next.
func (d distances) greedyTour() route {
	tour := route{0}
	for rest := d.cities() &^ only(0); rest != 0; {
		from, closest := d[tour[len(tour)-1]], rest.first()
		for c := range rest.all() {
			if from[c] < from[closest] {
				closest = c
			}
		}
		tour, rest = append(tour, closest), rest&^only(closest)
	}
	return tour
}

// goodTour guesses at the shortest tour, since the search prunes little until it has a tight bound. Again and again it
// swaps two stretches of its best tour at random, and polishes the result.
func (d distances) goodTour(random *rand.Rand) route {
	best := d.greedyTour()
	for range 4 * len(d) {
		cuts := []int{1 + random.IntN(len(d)), 1 + random.IntN(len(d)), 1 + random.IntN(len(d))}
		slices.Sort(cuts)
		trial := slices.Concat(best[:cuts[0]], best[cuts[1]:cuts[2]], best[cuts[0]:cuts[1]], best[cuts[2]:])
		if d.polish(trial); d.tourLength(trial) <= d.tourLength(best) {
			best = trial
		}
	}
	return best
}

// polish shortens a tour in place, by reversing a stretch or moving a city, for as long as either helps. The first city
// stays first.
func (d distances) polish(tour route) {
	for shortened := true; shortened; {
		shortened = false
		for i := 1; i < len(tour); i++ {
			for j := i + 1; j < len(tour); j++ {
				// The stretch runs from a to z.
				before, a, z, after := tour[i-1], tour[i], tour[j], tour[(j+1)%len(tour)]
				b, y := tour[i+1], tour[j-1]
				switch ends := d[before][a] + d[z][after]; {
				case d[before][z]+d[a][after] < ends:
					slices.Reverse(tour[i : j+1])
				case d[before][b]+d[z][a]+d[a][after] < ends+d[a][b]:
					copy(tour[i:j], tour[i+1:])
					tour[j] = a
				case d[before][z]+d[z][a]+d[y][after] < ends+d[y][z]:
					copy(tour[i+1:], tour[i:j])
					tour[i] = z
				default:
					continue
				}
				shortened = true
			}
		}
	}
}
