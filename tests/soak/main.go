//go:build linux

// Soak runs five daemons under load and random faults, checks every guarantee, and checks that heap, goroutines and
// descriptors stay flat. It needs root, iproute2 and nftables.
//
//	go run ./tests/soak -for 30m -seed 1
//
// The seed fixes the faults and their lengths. The timing of real processes is their own.
package main

import (
	"flag"
	"log"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
)

// An episode is a load of its own, whose history is checked and then forgotten. That bounds the checker's memory.
const faultsPerEpisode = 5

func main() {
	length := flag.Duration("for", time.Minute, "how long to go on starting faults")
	seed := flag.Uint64("seed", rand.Uint64N(1e9), "picks the faults (random if not given)")
	flag.Parse()
	if flag.NArg() > 0 || *length <= 0 {
		flag.Usage()
		os.Exit(2)
	}
	var r run
	defer r.end()
	dir, err := os.MkdirTemp("", "isis-soak-")
	rig.Must(&r, err)
	r.Cleanup(func() { _ = os.RemoveAll(dir) })
	isisd, err := rig.Build(dir)
	rig.Must(&r, err)
	log.Printf("seed %d, for %v", *seed, *length)
	soak(isisd.New(&r, 5), &r, rand.New(rand.NewPCG(*seed, 0)), *length)
}

func soak(c *rig.Cluster, t rig.T, random *rand.Rand, length time.Duration) {
	c.Start()
	events, faults := c.Load(5*time.Millisecond).Finish(), 0
	var first []rig.Usage
	for _, s := range c.Sites {
		first = append(first, s.Usage())
		log.Printf("at first, %s holds %v", s.Name, first[len(first)-1])
	}
	for end := time.Now().Add(length); time.Now().Before(end); {
		load := c.Load(5 * time.Millisecond)
		for i := 0; i < faultsPerEpisode && time.Now().Before(end); i++ {
			repaired := strike(c, t, random)
			log.Printf("  served again %v after the repair", load.Served(repaired, c.Sites).Round(time.Millisecond))
			c.AwaitView(c.Sites)
			faults++
		}
		events += load.Finish()
		var held []string
		for i, s := range c.Sites {
			held = append(held, s.Name+": "+s.AwaitFlat(first[i]).String())
		}
		log.Printf("%d events checked; %s", events, strings.Join(held, "; "))
	}
	log.Printf("passed: %d faults, %d site views, %d events", faults, c.AwaitView(c.Sites), events)
}

// run is a rig.T for a command.
type run struct {
	cleanups []func()
	failed   bool
}

func (r *run) Helper()                         {}
func (r *run) Cleanup(f func())                { r.cleanups = append(r.cleanups, f) }
func (r *run) Failed() bool                    { return r.failed }
func (r *run) Logf(format string, args ...any) { log.Printf(format, args...) }

func (r *run) Fatalf(format string, args ...any) {
	log.Printf("FAILED: "+format, args...)
	r.failed = true
	r.end()
	os.Exit(1)
}

func (r *run) end() {
	cleanups := r.cleanups
	r.cleanups = nil
	for _, f := range slices.Backward(cleanups) {
		f()
	}
}
