//go:build linux

package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
)

// trial is one run of one case.
type trial struct {
	rig.Trial
	settings
	benchCase
	ctx     context.Context
	round   int // from 1
	figures map[system][]figures
}

// figures are what one round measured of one system, by name.
type figures map[string]float64

func (f figures) String() string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(f)) {
		parts = append(parts, fmt.Sprintf("%s %.2f", name, f[name]))
	}
	return strings.Join(parts, ", ")
}

// measureAndReport gives the systems turns, and rotates which goes first, so that a noisy spell favours none.
func (t *trial) measureAndReport() {
	systems := []system{ours}
	if t.peer != "" && !t.onlyOurs {
		systems = append(systems, t.peer)
	}
	rounds := t.usualRounds
	if t.short {
		rounds = 1
	}
	t.figures = map[system][]figures{}
	for round := range cmp.Or(t.rounds, rounds) {
		t.round = round + 1
		for i := range systems {
			t.Scope(func() { t.measureOne(systems[(round+i)%len(systems)]) })
		}
	}
	for _, r := range t.rows {
		t.report(r)
	}
}

func (t *trial) measureOne(s system) {
	n := startCluster(t, s)
	for _, h := range n.all {
		h.startProfile()
	}
	got := t.run(n, t.period())
	for _, h := range n.all {
		h.stopProfile()
	}
	t.Logf("round %d, %s: %v", t.round, s, got)
	if !n.a.leads() {
		t.Logf("a has lost the lead, so the figures may not mean what they say")
	}
	if s == ours {
		n.verify()
	}
	t.figures[s] = append(t.figures[s], got)
}

// period is how long one measurement lasts.
func (t *trial) period() time.Duration {
	if t.short {
		return cmp.Or(t.measure, 100*time.Millisecond)
	}
	return cmp.Or(t.measure, t.usualPeriod)
}

func (t *trial) delays() network {
	if t.short {
		return network{t.network.pair / 10, t.network.toC / 10}
	}
	return t.network
}

// stateSize is the bytes of keys and values that are written before the measurement.
func (t *trial) stateSize() int {
	if t.state > 0 && t.megabytes > 0 {
		return t.megabytes * megabyte
	}
	if t.short {
		return t.state / 100
	}
	return t.state
}

func (t *trial) pass(d time.Duration) {
	select {
	case <-time.After(d):
	case <-t.ctx.Done():
		t.Fatalf("stopped while measuring")
	}
}
