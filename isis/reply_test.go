package isis_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/isis-go/toolkit/isis"
)

// The caller's site is paused, so nothing that the callee sends is released. The refusals are too many to be in flight
// at once, since each has a label of its own, and a daemon would end a client that tried.
func TestRefusalsGetThroughWhenRepliesHaveNoRoom(t *testing.T) {
	const calls = 17000
	conform(t, 2, func(t *testing.T, w *world) {
		received, outcomes := make(chan *isis.Message, calls), make(chan error, calls)
		callee := w.member(0, "callee", isis.Handler{Message: func(_ context.Context, m *isis.Message) { received <- m }})
		caller := w.attach(1, "caller")
		for i := range calls {
			go func() {
				_, err := caller.Call(w.ctx, isis.CBCAST, toG, nil, isis.All, isis.Label(fmt.Sprint(i)))
				outcomes <- err
			}()
		}
		w.rest()
		w.Pause(1)
		body, replied := make([]byte, 16<<20), 0
		for i := range calls {
			m := <-received
			if i > 3 {
				w.ok(m.Decline())
			} else if err := m.Reply(body); err == nil {
				replied++
			} else {
				w.is(err, isis.ErrBackpressure)
				w.ok(m.Decline())
			}
		}
		w.Resume(1)
		refused := 0
		for range calls {
			if errors.Is(<-outcomes, isis.ErrTooFewReplies) {
				refused++
			}
		}
		if replied != 3 || refused != calls-replied || callee.Err() != nil {
			t.Errorf("%d replies and %d refusals, and the callee's error is %v", replied, refused, callee.Err())
		}
		w.clean(callee, caller)
	})
}
