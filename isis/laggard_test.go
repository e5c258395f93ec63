package isis_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// Each site is healthy and gets its casts as fast as its link allows, but the backlog takes longer than FailAfter.
func TestABacklogExpelsNoHealthySite(t *testing.T) {
	const large = 15 << 20
	join := func(w *world) { w.member(0, "late", isis.Handler{}) }
	for name, c := range map[string]struct {
		toB, toC    time.Duration
		casts, size int
		change      func(*world)
	}{
		"a large cast, and a join": {nearHop, 2 * farHop, 1, large, join},
		"a large cast, and a site's restart": {nearHop, 2 * farHop, 1, large, func(w *world) {
			w.Restart(3)
			w.Settle()
		}},
		"sites that are about as quick": {2 * farHop, 22 * farHop / 10, 3, large, join},
		"a cut link, and a join": {farHop / 2, farHop / 2, 100, 20 << 10, func(w *world) {
			w.Cut(0, 2)
			join(w)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, 4, false, func(t *testing.T, w *world) {
				var got atomic.Int64
				count := isis.Handler{Message: func(context.Context, *isis.Message) { got.Add(1) }}
				sender := w.member(0, "m", count)
				w.member(1, "m", count)
				w.member(2, "m", count)
				for range c.casts {
					w.ok(sender.ABCast(w.ctx, isis.To("g"), make([]byte, c.size), sequenced))
				}
				c.change(w)
				w.ok(sender.Flush(w.ctx))
				time.Sleep(time.Second)
				if got := got.Load(); got != int64(3*c.casts) {
					t.Errorf("there were %d deliveries of %d casts", got, c.casts)
				}
				if views := w.Site(0).Status().Groups; len(views) != 1 || len(views[0].Members) < 3 {
					t.Errorf("the groups are %+v", views)
				}
			}, isistest.Latency(c.toC), isistest.LinkLatency(0, 1, c.toB))
		})
	}
}
