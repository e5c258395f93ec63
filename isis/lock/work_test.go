package lock

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// wakeCounter counts how often the calls that were given it go to sleep, since each time they ask for its channel.
type wakeCounter struct {
	context.Context
	sleeps atomic.Int64
}

func (c *wakeCounter) Done() <-chan struct{} {
	c.sleeps.Add(1)
	return c.Context.Done()
}

func TestAChangeWakesOnlyTheCallsThatItConcerns(t *testing.T) {
	withSites(t, 1, func(r rig) {
		const lot = 100
		table := r.open(0)
		_, err := table.Lock(r.soon(), "taken")
		r.is(err, nil)
		held, ctx, turns := r.take(table.Lock), &wakeCounter{Context: r.Context()}, make(chan error, lot)
		for i := range lot {
			go func() { _, _ = table.Lock(ctx, "taken") }()
			go func() { _, _ = table.Leader(ctx, fmt.Sprint("vacant", i), Token{}) }()
			go func() {
				h, err := table.Lock(ctx, "x")
				if err == nil {
					err = h.Unlock(context.Background())
				}
				turns <- err
			}()
		}
		time.Sleep(time.Second)
		ctx.sleeps.Store(0)
		r.is(held.Unlock(r.soon()), nil)
		for range lot {
			r.is(<-turns, nil)
		}
		if synctest.Wait(); ctx.sleeps.Load() > 0 {
			r.Fatalf("%d turns woke a call in vain %d times", lot, ctx.sleeps.Load())
		}
	})
}
