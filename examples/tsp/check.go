package main

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// maxTabulated is the most cities for which checking by dynamic programming takes under a second and 100 MB.
const maxTabulated = 20

// check tests a finished search, and says what it tested.
func check(p problem, jobs int) (string, error) {
	finished := 0
	for _, n := range p.Finished {
		finished += n
	}
	fromVictim := 0 // another worker's job goes back too if its site is excluded
	for _, lost := range p.Returned {
		if lost.Worker.Site() == victim {
			fromVictim++
		}
	}
	d := p.Instance.Distances
	var visited citySet
	for _, c := range p.Best {
		visited |= only(c)
	}
	switch {
	case finished != jobs:
		return "", fmt.Errorf("%d jobs were finished, of %d", finished, jobs)
	case fromVictim != 1:
		return "", fmt.Errorf("the worker that was killed held one job, but %d of its jobs went back", fromVictim)
	case len(p.Best) != len(d) || visited != d.cities():
		return "", fmt.Errorf("%s does not visit each city once", p.spell(p.Best))
	case d.tourLength(p.Best) != p.Bound:
		return "", fmt.Errorf("the tour has length %d, not %d", d.tourLength(p.Best), p.Bound)
	}
	checked := "each job was finished once, and the tour visits each city once"
	if len(d) > maxTabulated {
		return checked, nil
	}
	if want := d.tabulate(); p.Bound != want {
		return "", fmt.Errorf("the workers found %d, but dynamic programming finds %d", p.Bound, want)
	}
	return checked + "; dynamic programming agrees", nil
}

// tabulate finds the length of the shortest tour by dynamic programming, which shares nothing with the search.
func (d distances) tabulate() int64 {
	home := len(d) - 1
	if home == 0 {
		return 0
	}
	// shortest[set*home+c] is the shortest path from home through the set that ends at its member c.
	shortest := make([]int64, home<<home)
	for set := uint(1); set < 1<<home; set++ {
		for ends := set; ends != 0; ends &= ends - 1 {
			c := bits.TrailingZeros(ends)
			before, least := set&^(1<<c), int64(math.MaxInt64)
			if before == 0 {
				least = d[home][c]
			}
			for others := before; others != 0; others &= others - 1 {
				b := bits.TrailingZeros(others)
				least = min(least, shortest[int(before)*home+b]+d[c][b])
			}
			shortest[int(set)*home+c] = least
		}
	}
	tours := shortest[len(shortest)-home:]
	for c := range tours {
		tours[c] += d[c][home]
	}
	return slices.Min(tours)
}
