//go:build faults

package faults

import (
	"context"
	"flag"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

var starve = flag.Duration("starve", 10*time.Second, "how long TestStarvation lasts")

// TestStarvation runs alone, since it takes the whole machine.
func TestStarvation(t *testing.T) {
	c := isisd.New(t, 5)
	c.Start()
	view, load := c.AwaitView(c.Sites), c.Load(4*pace)
	ctx, stop := context.WithTimeout(t.Context(), *starve)
	var work sync.WaitGroup
	defer work.Wait()
	defer stop()

	hogs := 4 * runtime.NumCPU()
	for range hogs {
		hog, err := procs.StartCommand("a busy loop", exec.Command("sh", "-c", "while :; do :; done"))
		rig.Must(t, err)
		work.Go(func() {
			defer hog.Kill()
			if err := hog.Wait(ctx); ctx.Err() == nil {
				t.Errorf("a busy loop ended early: %v", err)
			}
		})
	}
	var delivered atomic.Int64
	for i, s := range c.Sites {
		p := attach(t, s, "flood")
		join(t, p, "flood", isis.Handler{Message: func(context.Context, *isis.Message) { delivered.Add(1) }})
		work.Go(func() {
			if err := flood(ctx, p, "flood", 64<<(2*i), new(atomic.Int64)); ctx.Err() == nil {
				t.Errorf("the flood at site %s ended: %v", s.Name, err)
			}
		})
	}
	work.Wait()
	if delivered.Load() == 0 {
		t.Error("the flood delivered nothing")
	}
	finishUnchanged(t, c, load, view)
	t.Logf("no view change in %v, with %d busy loops and %d deliveries", *starve, hogs, delivered.Load())
}
