//go:build linux

package main

import (
	"fmt"
	"slices"
	"time"
)

// unit is the format of a figure.
type unit string

const (
	inMs      unit = "%.1f ms"
	inSeconds unit = "%.1f s"
	inHops    unit = "%.2f hops"
	inMbit    unit = "%.0f Mbit/s"
	inPercent unit = "%.1f%%"
	inTimes   unit = "%.2f ×"
	inNumber  unit = "%.0f"
)

func (u unit) of(v float64) string { return fmt.Sprintf(string(u), v) }

func ms(d time.Duration) float64 { return d.Seconds() * 1e3 }

func (t *trial) row(measure, figure, target, verdict string) {
	fmt.Printf("| %s | %s | %s | %s | %s |\n", t.Name, measure, figure, target, verdict)
}

// note reports a figure that has no target.
func (t *trial) note(measure, figure string) { t.row(measure, figure, "", "") }

func (t *trial) atMost(measure string, u unit, figure, target float64) {
	t.row(measure, u.of(figure), "≤ "+u.of(target), verdict(figure <= target))
}

func (t *trial) atLeast(measure string, u unit, figure, target float64) {
	t.row(measure, u.of(figure), "≥ "+u.of(target), verdict(figure >= target))
}

// against bounds a latency by a multiple of its baseline.
func (t *trial) against(measure string, took time.Duration, when string, baseline time.Duration, times float64) {
	measure = fmt.Sprintf("%s: %.2f ms, and %.2f ms %s", measure, ms(took), ms(baseline), when)
	t.atMost(measure, inTimes, ms(took)/ms(baseline), times)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

// latencies is never empty, since a load makes at least one cast.
type latencies []time.Duration

func (l latencies) median() time.Duration { return slices.Sorted(slices.Values(l))[len(l)/2] }
func (l latencies) worst() time.Duration  { return slices.Max(l) }

func (l latencies) mean() (mean time.Duration) {
	for _, d := range l {
		mean += d
	}
	return mean / time.Duration(len(l))
}

func (l latencies) percentOver(limit time.Duration) float64 {
	over := slices.DeleteFunc(slices.Clone(l), func(d time.Duration) bool { return d <= limit })
	return 100 * float64(len(over)) / float64(len(l))
}
