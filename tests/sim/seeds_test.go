// Package sim_test runs the simulator: many random seeds, and short scenarios written by hand.
package sim_test

import (
	"bytes"
	"flag"
	"fmt"
	"iter"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

var (
	seed     = flag.Uint64("seed", 0, "replay this `seed` alone, and print its trace")
	frames   = flag.Bool("frames", false, "with -seed, trace every frame too")
	from     = flag.Uint64("from", 1, "the first `seed` of the batch")
	seeds    = flag.Uint64("seeds", 0, "the `number` of seeds in the batch (default 6000, or 500 with -short or -race)")
	failures = flag.Int("failures", 1, "stop the batch at this `number` of failed seeds")
)

const (
	fullBatch  = 6000 // enough to reach every mark
	shortBatch = 500
	traceTail  = 60
)

func batchSize() uint64 {
	info, _ := debug.ReadBuildInfo()
	switch {
	case *seeds > 0:
		return *seeds
	case testing.Short(), info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}):
		return shortBatch
	}
	return fullBatch
}

type outcome struct {
	seed    uint64
	reached marks.Counts
	err     error
}

// outcomes runs seeds on every core, and yields them in order.
func outcomes(from, count uint64) iter.Seq[outcome] {
	return func(yield func(outcome) bool) {
		for end := from + count; from < end; {
			chunk := make([]outcome, min(end-from, 200))
			var taken atomic.Int64
			var workers sync.WaitGroup
			for range runtime.GOMAXPROCS(0) {
				workers.Go(func() {
					for i := taken.Add(1) - 1; i < int64(len(chunk)); i = taken.Add(1) - 1 {
						o := &chunk[i]
						o.seed = from + uint64(i)
						o.reached, o.err = sim.Run(o.seed, nil, false)
					}
				})
			}
			workers.Wait()
			for _, o := range chunk {
				if !yield(o) {
					return
				}
			}
			from += uint64(len(chunk))
		}
	}
}

func TestSeeds(t *testing.T) {
	if *seed != 0 {
		if _, err := sim.Run(*seed, os.Stdout, *frames); err != nil {
			t.Fatal(err)
		}
		return
	}
	// Each seed leaves nothing but garbage, so the default pace would collect several times in each.
	defer debug.SetGCPercent(debug.SetGCPercent(1600))

	reachedBy, failed := marks.Counts{}, 0
	for o := range outcomes(*from, batchSize()) {
		s, err := o.seed, o.err
		for m := range o.reached {
			reachedBy[m]++
		}
		if err == nil {
			continue
		}
		t.Errorf("seed %d: %v\nreplay: go test ./tests/sim -run Seeds -seed %d", s, err, s)
		if failed++; failed == 1 {
			lines := strings.Split(trace(s, false), "\n")
			t.Logf("its trace ends:\n%s", strings.Join(lines[max(0, len(lines)-traceTail):], "\n"))
		}
		if failed == *failures {
			return
		}
	}

	var table strings.Builder
	for _, m := range slices.Concat(marks.Sitelayer, marks.Views, marks.Engine, marks.Bcast) {
		fmt.Fprintf(&table, "\n%7d  %s", reachedBy[m], m)
		if reachedBy[m] == 0 && batchSize() >= fullBatch {
			t.Errorf("no seed reached %q: add the fault or the workload that leads there", m)
		}
	}
	t.Logf("of %d seeds, so many reached each rare path:%s", batchSize(), &table)
}

func trace(seed uint64, frames bool) string {
	var story bytes.Buffer
	_, _ = sim.Run(seed, &story, frames) // a failure is in the story
	return story.String()
}

// Every byte on the wire must repeat, so this also catches an engine whose output depends on the order of a map.
func TestReplayIsExact(t *testing.T) {
	for s := range min(batchSize()/20, 150) {
		first, second := strings.Split(trace(s, true), "\n"), strings.Split(trace(s, true), "\n")
		for i, line := range first {
			if i == len(second) || line != second[i] {
				t.Fatalf("two runs of seed %d part ways at:\n%s", s, strings.Join(first[max(0, i-5):i+1], "\n"))
			}
		}
	}
}
