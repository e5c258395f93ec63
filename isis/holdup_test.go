package isis_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// Site a sends a steady load to a member at each site. The one at c turns slow, and then recovers.
func TestWhoeverHoldsAGroupUpIsNamed(t *testing.T) {
	const near = time.Millisecond
	for name, c := range map[string]struct {
		cause         isis.Holdup
		handling, hop time.Duration
		size          int
		opts          []isis.Option
	}{
		"a slow handler": {cause: isis.SlowProcess, handling: 50 * time.Millisecond, hop: near, size: 64 << 10},
		"a slow link":    {cause: isis.SlowLink, hop: 700 * time.Millisecond, size: 64 << 10},
		// It holds nobody up until it is a whole history behind. It keeps over half the pace, so it may stay.
		"a slow handler, sequenced": {
			isis.SlowProcess, 50 * time.Millisecond, near, 1 << 20, []isis.Option{isis.Sequenced()},
		},
	} {
		t.Run(name, func(t *testing.T) {
			core, lines := observer.New(zap.InfoLevel)
			configure := isistest.Configure(func(site int, cfg *isis.Config) {
				if cfg.FailAfter = 10 * time.Second; site == 0 {
					cfg.Logger = zap.New(core)
				}
			})
			inWorld(t, 3, false, func(t *testing.T, w *world) {
				var handling atomic.Int64
				quick := isis.Handler{Message: func(context.Context, *isis.Message) {}}
				sender := w.member(0, "sender", quick)
				w.member(1, "quick", quick)
				slow := w.member(2, "slow", isis.Handler{Message: func(context.Context, *isis.Message) {
					time.Sleep(time.Duration(handling.Load()))
				}})
				setPace := func(perMessage, hop time.Duration) {
					handling.Store(int64(perMessage))
					w.SetLatency(0, 2, hop)
					w.SetLatency(1, 2, hop)
				}

				// load returns the holdups that the sender's site showed meanwhile.
				load := func(d time.Duration) (seen []isis.Lag) {
					end := w.within(d)
					wait := inBackground(func() (err error) {
						for ; err == nil && end.Err() == nil; time.Sleep(30 * time.Millisecond) {
							err = sender.ABCast(w.ctx, toG, make([]byte, c.size), c.opts...)
						}
						return err
					})
					for ; end.Err() == nil; time.Sleep(100 * time.Millisecond) {
						for _, lag := range w.Site(0).Status().Lags {
							if lag.Holdup != "" {
								seen = append(seen, lag)
							}
						}
					}
					w.ok(wait())
					return seen
				}
				logged := func(message string) {
					t.Helper()
					found := lines.FilterMessage(message).All()
					if len(found) != 1 {
						t.Fatalf("%q was logged %d times: %v", message, len(found), found)
					}
					if f := found[0].ContextMap(); f["group"] != "g" || f["member"] != slow.ID().String() ||
						f["peer"] != "c" || f["cause"] != string(c.cause) {
						t.Errorf("%q has %v", message, f)
					}
				}

				if seen := load(2 * time.Second); len(seen) > 0 {
					t.Fatalf("all are quick, and the status blames %+v", seen[0])
				}
				setPace(c.handling, c.hop)
				seen := load(12 * time.Second)
				if len(seen) == 0 {
					t.Fatal("the status names nobody")
				}
				for _, lag := range seen {
					behind := map[isis.Holdup]bool{
						isis.SlowProcess: lag.Unread > 0, isis.SlowLink: lag.Unheld > 0 && lag.Age > 0,
					}
					if lag.Group != "g" || lag.Member != slow.ID() || lag.Holdup != c.cause || !behind[c.cause] {
						t.Fatalf("the status blames %+v", lag)
					}
				}
				logged("a group is held up")

				setPace(0, near)
				time.Sleep(15 * time.Second)
				logged("a group is no longer held up")
				if lags := w.Site(0).Status().Lags; len(lags) > 0 {
					t.Errorf("the group is idle, and these are behind: %+v", lags)
				}
			}, isistest.Latency(near), configure)
		})
	}
}
