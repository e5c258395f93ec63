//go:build faults

// Package faults tests real isisd processes, under load, against each fault in docs/faults.md. It needs root.
//
//	go test -tags faults -v -parallel 1 ./tests/faults | grep RECOVERY
//
// The tests assert what happens, and only log how long it took. They sleep where a fault must last for some time.
package faults

import (
	"fmt"
	"maps"
	"os"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// pace is the time between the casts of each recorded process.
const pace = 5 * time.Millisecond

var isisd rig.Program

func TestMain(m *testing.M) {
	if procs.IsChild() {
		fmt.Fprintln(os.Stderr, "the copy has ended:", runCopy(os.Args[1], os.Args[2]))
		os.Exit(1)
	}
	dir, err := os.MkdirTemp("", "isis-faults-")
	if err == nil {
		defer os.RemoveAll(dir)
		isisd, err = rig.Build(dir)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		_ = os.RemoveAll(dir)
		os.Exit(1)
	}
	m.Run()
}

// loaded starts a cluster and its load. The test runs beside others.
func loaded(t *testing.T, size int) (*rig.Cluster, *rig.Load) {
	t.Helper()
	return loadedWith(t, size, nil)
}

func loadedWith(t *testing.T, size int, flags rig.Flags) (*rig.Cluster, *rig.Load) {
	t.Helper()
	t.Parallel()
	c := isisd.New(t, size)
	maps.Copy(c.Flags, flags)
	c.Start()
	return c, c.Load(pace)
}

// recovered logs a figure for docs/faults.md.
func recovered(t *testing.T, from string, took time.Duration) {
	t.Helper()
	t.Logf("RECOVERY %s: %d ms from %s", t.Name(), took.Milliseconds(), from)
}

// unharmed fails if a recorded process of those sites has ended.
func unharmed(t *testing.T, load *rig.Load, sites rig.Sites) {
	t.Helper()
	for _, s := range sites {
		if ends := load.Ends(s); len(ends) > 0 {
			t.Fatalf("the process at site %s ended: %v", s.Name, ends)
		}
	}
}

// finishUnchanged ends a test whose fault must have cost no process and no view.
func finishUnchanged(t *testing.T, c *rig.Cluster, load *rig.Load, view uint64) {
	t.Helper()
	load.Served(time.Now(), c.Sites)
	unharmed(t, load, c.Sites)
	load.Finish()
	c.Unchanged(view)
}
