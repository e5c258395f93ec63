//go:build linux

package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// unit is the format of a figure.
type unit string

const (
	inMs      unit = "%.1f ms"
	inSeconds unit = "%.1f s"
	inK       unit = "%.1f k"
	inMB      unit = "%.2f MB"
	inTimes   unit = "%.2f ×"
)

func (u unit) of(v float64) string { return fmt.Sprintf(string(u), v) }

// row is one line of the table.
type row struct {
	text    string
	figure  string
	against string // the peer's figure, if it has another name
	worst   bool   // of the rounds, in place of their median
	unit    unit
	target  *target
}

// target bounds our figure, or its ratio to the peer's.
type target struct {
	ofRatio bool
	sign    string
	bound   float64
	met     func(float64) bool
}

func atMost(b float64) *target {
	return &target{false, "≤", b, func(v float64) bool { return v <= b }}
}
func ratioAtMost(b float64) *target {
	return &target{true, "≤", b, func(v float64) bool { return v <= b }}
}
func ratioBelow(b float64) *target {
	return &target{true, "<", b, func(v float64) bool { return v < b }}
}
func ratioAtLeast(b float64) *target {
	return &target{true, "≥", b, func(v float64) bool { return v >= b }}
}

func printHeading(s settings) {
	fmt.Printf("Every program runs with GOGC=%d, and no memory limit.\n\n", s.gogc)
	if s.measure > 0 || s.megabytes > 0 {
		fmt.Print("The targets are for each case's own time and state, which flags have changed.\n\n")
	}
	printRow("Case", "Measure", "Ours", "Peer", "Ratio", "Target", "")
	fmt.Println("|---|---|--:|--:|--:|--:|---|")
}

func printRow(cells ...string) { fmt.Printf("| %s |\n", strings.Join(cells, " | ")) }

func (t *trial) report(r row) {
	var ourCell, peerCell, ratioCell, targetCell, verdict string
	our, measured := t.overRounds(ours, r.figure, r.worst)
	peer, compared := t.overRounds(t.peer, cmp.Or(r.against, r.figure), r.worst)
	if measured {
		ourCell = r.unit.of(our)
	}
	if compared {
		peerCell, ratioCell = fmt.Sprint(t.peer, " ", r.unit.of(peer)), inTimes.of(our/peer)
	}
	if r.target != nil {
		judged, u := our, r.unit
		if r.target.ofRatio {
			judged, u, measured = our/peer, inTimes, measured && compared
		}
		targetCell = r.target.sign + " " + u.of(r.target.bound)
		switch {
		case !measured || t.short:
			verdict = "not judged"
		case r.target.met(judged):
			verdict = "met"
		default:
			verdict = "**missed**"
		}
	}
	printRow(t.name, r.text, ourCell, peerCell, ratioCell, targetCell, verdict)
}

// overRounds fails unless every round has the figure.
func (t *trial) overRounds(s system, figure string, worst bool) (_ float64, ok bool) {
	var values []float64
	for _, round := range t.figures[s] {
		if v, ok := round[figure]; ok {
			values = append(values, v)
		}
	}
	n := len(values)
	if n == 0 || n < len(t.figures[s]) {
		return 0, false
	}
	if slices.Sort(values); worst {
		return values[n-1], true
	}
	return (values[(n-1)/2] + values[n/2]) / 2, true
}
