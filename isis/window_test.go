package isis

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/port"
)

// admitted casts a MiB at a time until that fails, and returns how many went.
func admitted(ctx context.Context, t *testing.T, p *Process, want error, opts ...Option) (n int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for body := make([]byte, 1<<20); ; n++ {
		if err := p.ABCast(ctx, To("g"), body, opts...); errors.Is(err, want) {
			return n
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

// credit is what a site would release for the casts that the process has queued.
func credit(site *siteClient) (all port.Released) {
	for _, r := range site.Take(nil) {
		c := r.(*port.Cast)
		if all.Cost += port.CostOf(c.Payload); c.Sequenced() {
			all.Sequenced += port.CostOf(c.Payload)
		}
	}
	return all
}

func TestEachWindowFillsAndEmptiesByItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, site, _ := onIdleHost(t)
		want := func(ordinary, sequenced int) {
			t.Helper()
			a := admitted(t.Context(), t, p, context.DeadlineExceeded)
			b := admitted(t.Context(), t, p, context.DeadlineExceeded, Sequenced())
			if a != ordinary || b != sequenced {
				t.Fatalf("%d ordinary and %d sequenced casts went, want %d and %d", a, b, ordinary, sequenced)
			}
		}
		want(1, 1)
		both := credit(site)
		site.Receive([]port.Event{&port.Released{Cost: both.Sequenced, Sequenced: both.Sequenced}})
		want(0, 1)
		site.Receive([]port.Event{&port.Released{Cost: both.Cost - both.Sequenced}})
		want(1, 0)

		for _, stretch := range []port.Cost{3 << 20, 1 << 40, 0} {
			all := credit(site)
			all.Stretch = stretch
			site.Receive([]port.Event{&all})
			width := int((sendWindow + min(stretch, port.MaxStretch)) >> 20)
			want(width, width)
		}
	})
}

func TestTheReserveLiesAboveEachStretchedWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, site, _ := onIdleHost(t)
		site.Receive([]port.Event{&port.Released{Stretch: 2 << 20}})
		for _, opt := range []Option{{}, Sequenced()} {
			if n := admitted(p.ctx, t, p, ErrBackpressure, opt); n != 1+2+32 {
				t.Errorf("a handler cast %d MiB with option %+v", n, opt)
			}
		}
	})
}

func TestAnOldDaemonHasOneWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, site, _ := onIdleHost(t)
		p.out.windows.single = true
		for range 3 {
			a := admitted(t.Context(), t, p, context.DeadlineExceeded, Sequenced())
			if b := admitted(t.Context(), t, p, context.DeadlineExceeded); a != 1 || b != 0 {
				t.Fatalf("%d sequenced casts went, and then %d others", a, b)
			}
			site.Receive([]port.Event{&port.Released{Cost: credit(site).Cost}})
		}
	})
}

func TestEvictionByTheSiteEndsEveryWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, site, _ := onIdleHost(t)
		admitted(t.Context(), t, p, context.DeadlineExceeded, Sequenced())
		waits := []func() error{
			func() error { return p.ABCast(t.Context(), To("g"), nil, Sequenced()) },
			func() error { _, err := p.Call(t.Context(), ABCAST, To("g"), nil, All); return err },
			func() error { _, err := p.Join(t.Context(), "h", Handler{}); return err },
			func() error { return p.Flush(t.Context()) },
			func() error { <-p.Done(); return p.Err() },
		}
		results := make(chan error)
		for _, wait := range waits {
			go func() { results <- wait() }()
		}
		synctest.Wait()
		site.Receive([]port.Event{&port.Ended{Cause: port.SlowConsumer, Detail: "it lagged"}})
		for range waits {
			if err := <-results; !errors.Is(err, ErrSlowConsumer) {
				t.Errorf("got error %v", err)
			}
		}
		if err := p.Close(); err != nil || !errors.Is(p.Err(), ErrSlowConsumer) {
			t.Errorf("Close gave %v, and then Err %v", err, p.Err())
		}
	})
}
