package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/isis-go/toolkit/tests/bench/workload"
)

// results holds each case's rounds.
type results map[string][]workload.Result

type metric func(workload.Result) float64

func perSecond(r workload.Result) float64   { return r.PerSecond }
func p50(r workload.Result) float64         { return float64(r.P50) / 1e3 }
func p99(r workload.Result) float64         { return float64(r.P99) / 1e3 }
func worst(r workload.Result) float64       { return float64(r.Max) / 1e3 }
func written(r workload.Result) float64     { return r.Written }
func allocations(r workload.Result) float64 { return r.Allocations }
func allocated(r workload.Result) float64   { return r.Allocated }
func collections(r workload.Result) float64 { return 1e6 * r.Collections }
func work(r workload.Result) float64        { return r.Work }
func peakMiB(r workload.Result) float64     { return r.PeakRSS / (1 << 20) }
func growth(r workload.Result) float64      { return r.Growth }
func cpuPercent(r workload.Result) float64  { return 100 * r.CPU }

func (all results) sorted(name string, of metric) (values []float64) {
	for _, r := range all[name] {
		values = append(values, of(r))
	}
	slices.Sort(values)
	return values
}

// median is NaN for a case that was not measured.
func (all results) median(name string, of metric) float64 {
	v := all.sorted(name, of)
	if len(v) == 0 {
		return math.NaN()
	}
	return (v[len(v)/2] + v[(len(v)-1)/2]) / 2
}

// cell is the median, and half the range as a share of it.
func (all results) cell(name string, of metric) string {
	v, m := all.sorted(name, of), all.median(name, of)
	if !(m > 0) {
		return ""
	}
	return fmt.Sprintf("%s ±%.0f%%", figure(m), 50*(v[len(v)-1]-v[0])/m)
}

func figure(v float64) string {
	switch {
	case v >= 999_500:
		return fmt.Sprintf("%.3g M", v/1e6)
	case v >= 999.5:
		return fmt.Sprintf("%.3g k", v/1e3)
	}
	return fmt.Sprintf("%.3g", v)
}

func (all results) printCases(w io.Writer, cases []benchCase) {
	fmt.Fprint(w, "| Case | Deliveries/s | Peak MiB | CPU ns each | Bytes allocated each | Collections a million |\n",
		"|---|---|---|---|---|---|\n")
	for _, c := range cases {
		if c.mode == workload.Flood && all[c.name] != nil {
			fmt.Fprintf(w, "| %s | %s |", c.name, all.cell(c.name, perSecond))
			for _, cost := range []metric{peakMiB, work, allocated, collections} {
				cell := all.cell(c.name, cost)
				if c.system == "isisd" {
					cell = "" // the client's alone would mislead
				}
				fmt.Fprintf(w, " %s |", cell)
			}
			fmt.Fprintln(w)
		}
	}
	fmt.Fprint(w, "\n| Case | p50, µs | p99, µs | Worst, µs |\n|---|---|---|---|\n")
	for _, c := range cases {
		if all.median(c.name, p50) > 0 {
			fmt.Fprintf(w, "| %s | %s | %s | %s |\n", c.name, all.cell(c.name, p50), all.cell(c.name, p99), all.cell(c.name, worst))
		}
	}
}

// target bounds a figure of one case, as a ratio to another's if there is one.
type target struct {
	what, name, against string
	of                  metric
	atLeast, atMost     float64
}

var targets = []target{
	{"ABCAST 100 B, × etcd's raft", "isis-abcast/100B", "etcd/100B", perSecond, 2, 0},
	{"ABCAST 1 KiB, × etcd's raft", "isis-abcast/1KiB", "etcd/1KiB", perSecond, 1.5, 0},
	{"ABCAST 64 KiB, × etcd's raft", "isis-abcast/64KiB", "etcd/64KiB", perSecond, 1.5, 0},
	{"ABCAST 100 B, × Corosync", "isis-abcast/100B", "corosync/100B", perSecond, 3, 0},
	{"ABCAST 100 B through isisd, × Corosync", "isisd-abcast/100B", "corosync/100B", perSecond, 5, 0},
	{"Sequenced 100 B, × ABCAST", "isis-sequenced/100B", "isis-abcast/100B", perSecond, 0.9, 0},
	{"Sequenced 1 KiB, × ABCAST", "isis-sequenced/1KiB", "isis-abcast/1KiB", perSecond, 0.9, 0},
	{"Sequenced 64 KiB, × ABCAST", "isis-sequenced/64KiB", "isis-abcast/64KiB", perSecond, 0.9, 0},
	{"CBCAST 100 B, × etcd's raft", "isis-cbcast/100B", "etcd/100B", perSecond, 3, 0},
	{"CBCAST 1 KiB, × bare TCP", "isis-cbcast/1KiB", "tcp/1KiB", perSecond, 0.5, 0},
	{"CBCAST 64 KiB, × bare TCP", "isis-cbcast/64KiB", "tcp/64KiB", perSecond, 0.5, 0},
	{"ABCAST 1 KiB with TLS, × without", "isis-abcast/1KiB/tls", "isis-abcast/1KiB", perSecond, 0.7, 0},
	{"ABCAST latency p50, × etcd's follower", "isis-abcast/latency", "etcd/latency", p50, 0, 1},
	{"ABCAST latency p99, × etcd's follower", "isis-abcast/latency", "etcd/latency", p99, 0, 1},
	{"Optimistic latency p50, × Corosync", "isis-optimistic/latency", "corosync/latency", p50, 0, 1},
	{"CBCAST one way p50, × bare TCP", "isis-cbcast/one-way", "tcp/one-way", p50, 0, 3},
	{"Waiting for each update, × not waiting", "isis-synchronous/updates", "isis-asynchronous/updates", p50, 1, 0},
	{"Wire bytes, ABCAST, 3 members, × one copy each", "isis-abcast/1KiB", "", written, 0, 1.25},
	{"Wire bytes, CBCAST, 3 members, × one copy each", "isis-cbcast/1KiB", "", written, 0, 1.25},
	{"Wire bytes, ABCAST, 9 members, × one copy each", "isis-abcast/1KiB/9-members", "", written, 0, 1.25},
	{"Wire bytes, CBCAST, 9 members, × one copy each", "isis-cbcast/1KiB/9-members", "", written, 0, 1.25},
	{"Allocations for a delivery, 100 B", "isis-abcast/100B", "", allocations, 0, 1},
	{"Allocations for a delivery, 1 KiB", "isis-abcast/1KiB", "", allocations, 0, 1},
	{"Allocations for a delivery, 64 KiB", "isis-abcast/64KiB", "", allocations, 0, 1},
	{"Peak resident MiB, ABCAST 100 B", "isis-abcast/100B", "", peakMiB, 0, 64},
	{"Resident size, last quarter × second", "isis-abcast/100B", "", growth, 0, 1.1},
	{"Idle, % of a core", "isis/idle", "", cpuPercent, 0, 1},
}

func (all results) printTargets(w io.Writer) {
	fmt.Fprint(w, "\n| Figure | Measured | Target | |\n|---|---|---|---|\n")
	for _, t := range targets {
		v := all.median(t.name, t.of)
		if t.against != "" {
			v /= all.median(t.against, t.of)
		}
		if math.IsNaN(v) {
			continue
		}
		goal, met := fmt.Sprint("≥ ", t.atLeast), v >= t.atLeast
		if t.atMost > 0 {
			goal, met = fmt.Sprint("≤ ", t.atMost), v <= t.atMost
		}
		fmt.Fprintf(w, "| %s | %.3g | %s | %s |\n", t.what, v, goal, map[bool]string{true: "met", false: "**missed**"}[met])
	}
}
