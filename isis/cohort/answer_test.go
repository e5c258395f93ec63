package cohort

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestRepliesThatWaitAreBoundedAndEndWithTheProcess(t *testing.T) {
	const calls, size = 30, 16 << 20
	synctest.Test(t, func(t *testing.T) {
		c, received := isistest.New(t, 2), make(chan *isis.Message, calls)
		p, err := c.Site(0).Attach("member", isis.OnDirect(func(_ context.Context, m *isis.Message) { received <- m }))
		if err != nil {
			t.Fatal(err)
		}
		caller, err := c.Site(1).Attach("caller")
		if err != nil {
			t.Fatal(err)
		}
		for range calls {
			go func() { _, _ = caller.Call(t.Context(), isis.CBCAST, isis.ToProcess(p.ID()), nil, isis.All) }()
		}
		time.Sleep(time.Second)
		c.Pause(1)

		q, outcome := replier{ended: p.Done()}, make([]byte, size)
		waiting := func() int {
			q.mu.Lock()
			defer q.mu.Unlock()
			return len(q.unsent)
		}
		var last *isis.Message
		for range calls {
			last = <-received
			q.send(reply{last, &cached{Outcome: outcome}})
		}
		if n, again := waiting(), last.Decline(); n != maxUnsent/size || again == nil {
			t.Errorf("%d replies wait, and to decline the last call, which should have been declined, gave %v", n, again)
		}
		c.Crash(0)
		if synctest.Wait(); waiting() != 0 || q.bytes != 0 {
			t.Errorf("%d replies of %d bytes outlast the process", waiting(), q.bytes)
		}
	})
}
