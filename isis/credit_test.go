package isis_test

import (
	"context"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

func TestCreditReturnsWhenAReaderThatIsBehindGoes(t *testing.T) {
	const stallAfter = 5 * time.Second
	for name, depart := range map[string]func(*world, *isis.Process, *isis.Group){
		// Leave and Close wait for the handler, which is stuck, but they take effect all the same.
		"Leave": func(w *world, _ *isis.Process, g *isis.Group) { _ = g.Leave(w.within(time.Millisecond)) },
		"Close": func(_ *world, p *isis.Process, _ *isis.Group) { go func() { _ = p.Close() }() },
		"evict": func(*world, *isis.Process, *isis.Group) { time.Sleep(stallAfter) },
		"crash": func(w *world, _ *isis.Process, _ *isis.Group) { w.Crash(1) },
	} {
		t.Run(name, func(t *testing.T) {
			conform(t, 3, func(_ *testing.T, w *world) {
				stuck := make(chan struct{})
				defer close(stuck)
				sender, reader := w.member(0, "sender", isis.Handler{}), w.attach(1, "reader", isis.StallAfter(stallAfter))
				w.join(reader, "h", isis.Handler{})
				g := w.join(reader, "g", isis.Handler{Message: func(context.Context, *isis.Message) { <-stuck }})
				w.ok(sender.CBCast(w.ctx, toG, make([]byte, 10<<20)))
				w.is(sender.CBCast(w.within(time.Second), toG, nil), context.DeadlineExceeded)
				depart(w, reader, g)
				w.is(sender.CBCast(w.within(time.Second), toG, nil))
			})
		})
	}
}
