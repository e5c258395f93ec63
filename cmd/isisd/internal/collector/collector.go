// Package collector tunes the garbage collector of isisd.
//
// Every byte that passes through a site takes new memory, while little of it is live at once. With Go's default, a busy
// site would collect every few milliseconds. A higher GOGC cures that, but a fixed one would also multiply the memory
// of a daemon that holds a large backlog, so the setting follows the live heap.
package collector

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// headroom is the garbage that may pile up between collections, where GOGC's bounds allow.
	headroom = 32 << 20

	leastPercent = 100 // Go's default
	mostPercent  = 400 // what docs/performance.md advises, and tests/bench measures
	// percentStep makes changes rare, since each one stops all goroutines for a moment.
	percentStep = 50
)

// Tune sets GOGC after each collection until ctx ends, and then puts it back. If the operator has set GOGC or
// GOMEMLIMIT, it returns at once.
func Tune(ctx context.Context) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	current := percentFor(liveHeap())
	original := debug.SetGCPercent(current)
	defer debug.SetGCPercent(original)
	for {
		select {
		case <-nextCollection():
		case <-ctx.Done():
			return
		}
		if wanted := percentFor(liveHeap()); wanted != current {
			current = wanted
			debug.SetGCPercent(current)
		}
	}
}

func percentFor(live uint64) int {
	percent := int(min(100*headroom/max(live, 1), mostPercent))
	return max(percent-percent%percentStep, leastPercent)
}

// liveHeap is as of the last collection.
func liveHeap() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// nextCollection is closed once the collector has freed an object that nothing refers to. The object is a pointer
// because tiny objects without one share their memory, and so might never be freed.
func nextCollection() <-chan struct{} {
	collected := make(chan struct{})
	runtime.AddCleanup(new(*byte), func(c chan struct{}) { close(c) }, collected)
	return collected
}
