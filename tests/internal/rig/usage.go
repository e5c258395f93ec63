//go:build linux

package rig

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Usage is what a daemon holds.
type Usage struct{ Heap, Goroutines, Descriptors int }

func (u Usage) String() string {
	return fmt.Sprintf("%d KiB, %d goroutines, %d descriptors", u.Heap>>10, u.Goroutines, u.Descriptors)
}

// Metrics returns the daemon's series, by name and labels.
func (s *Site) Metrics() map[string]float64 {
	s.cluster.t.Helper()
	body, err := s.get("/metrics")
	Must(s.cluster.t, err)
	series := map[string]float64{}
	for line := range strings.Lines(string(body)) {
		name, text, _ := strings.Cut(strings.TrimSpace(line), " ")
		if value, err := strconv.ParseFloat(text, 64); err == nil {
			series[name] = value
		}
	}
	return series
}

// Usage is the least that the daemon holds across two collections, which the garbage of asking brings about. So its
// heap is close to the live heap, without what pools keep.
func (s *Site) Usage() Usage {
	s.cluster.t.Helper()
	const collections = "go_gc_duration_seconds_count"
	least := Usage{math.MaxInt, math.MaxInt, math.MaxInt}
	for enough := s.Metrics()[collections] + 2; ; {
		m := s.Metrics()
		if m["go_goroutines"] == 0 || m["process_open_fds"] == 0 || m["go_memstats_heap_alloc_bytes"] == 0 {
			s.cluster.t.Fatalf("site %s lacks the standard metrics", s.Name)
		}
		least.Heap = min(least.Heap, int(m["go_memstats_heap_alloc_bytes"]))
		least.Goroutines = min(least.Goroutines, int(m["go_goroutines"]))
		least.Descriptors = min(least.Descriptors, int(m["process_open_fds"]))
		if m[collections] >= enough {
			return least
		}
	}
}

// AwaitFlat waits for the daemon to hold little more than it did, and returns what it holds. The margin is for buffers
// that grow once, and for spare connections.
func (s *Site) AwaitFlat(before Usage) (now Usage) {
	s.cluster.t.Helper()
	Await(s.cluster.t, "site "+s.Name+" to give back what it took", func() error {
		now = s.Usage()
		if now.Heap > before.Heap+2<<20 || now.Goroutines > before.Goroutines+12 || now.Descriptors > before.Descriptors+5 {
			return fmt.Errorf("it went from %v to %v", before, now)
		}
		return nil
	})
	return now
}
