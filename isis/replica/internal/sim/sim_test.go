package sim

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"testing"

	"github.com/isis-go/toolkit/internal/marks"
)

const defaultSeeds = 250

var (
	seeds = flag.Uint64("seeds", defaultSeeds, "how many seeds to run")
	first = flag.Uint64("first", 1, "the first of them")
	seed  = flag.Uint64("seed", 0, "run only this seed, and print its trace")
)

func run(seed uint64, counts marks.Counts, trace io.Writer) (err error) {
	w := newWorld(seed, counts, trace)
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = fmt.Errorf("-seed %d, tick %d: %s", seed, w.tick, r)
		default:
			err = fmt.Errorf("-seed %d, tick %d: panic: %v\n%s", seed, w.tick, r, debug.Stack())
		}
	}()
	w.misbehave()
	w.heal()
	w.demandOfMajority()
	w.demandOfAll()
	return nil
}

func TestSeeds(t *testing.T) {
	if *seed != 0 {
		if err := run(*seed, nil, os.Stdout); err != nil {
			t.Fatal(err)
		}
		return
	}
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // the heap is tiny, and disks make much garbage
	counts, failed := marks.Counts{}, 0
	for i := range *seeds {
		if err := run(*first+i, counts, nil); err != nil {
			t.Error(err)
			if failed++; failed == 20 {
				t.FailNow()
			}
		}
	}
	for _, m := range rarePaths {
		if t.Logf("%8d  %s", counts[m], m); counts[m] == 0 && *seeds >= defaultSeeds {
			t.Errorf("never reached: %s", m)
		}
	}
}

func TestASeedRepeatsItself(t *testing.T) {
	if *seed != 0 {
		t.Skip("only one seed is wanted")
	}
	for seed := range uint64(3) {
		var traces [2]bytes.Buffer
		for i := range traces {
			_ = run(seed+1, nil, &traces[i]) // TestSeeds reports that
		}
		if !bytes.Equal(traces[0].Bytes(), traces[1].Bytes()) {
			t.Errorf("seed %d has two traces", seed+1)
		}
	}
}
