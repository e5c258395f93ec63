package main

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

func TestWorkerOutlastsItsExclusion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.Latency(10*time.Millisecond))
		ctx, stop := context.WithTimeout(t.Context(), 5*time.Minute)
		defer stop()
		master, err := replica.Open(ctx, isis.On(c.Site(0)), group, &problemType)
		if err != nil {
			t.Fatal(err)
		}
		defer master.Close()
		jobs, err := pose.Do(ctx, master, madeUp(8, 1987))
		if err != nil {
			t.Fatal(err)
		}
		ended := make(chan error, 1)
		go func() { ended <- doJobs(ctx, isis.On(c.Site(1)), "w2") }()
		time.Sleep(500 * time.Millisecond)
		c.Partition(1)
		c.Settle()
		var left int
		if err := master.Read(ctx, func(p *problem) { left = len(p.Queue) }); err != nil || left == 0 {
			t.Fatalf("%d jobs were left at the exclusion: %v", left, err)
		}
		c.Heal()

		solved, err := awaitSolution(ctx, master, jobs, t.Output())
		if stop(); err != nil || solved.Finished["b"] != jobs {
			t.Errorf("%v of %d jobs were finished (%v), and the worker ended with %v", solved.Finished, jobs, err, <-ended)
		}
	})
}
