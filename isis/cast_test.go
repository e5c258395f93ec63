package isis_test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

func TestABCastsHaveOneOrder(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		var journals [3]journal
		var members []*isis.Process
		for i := range journals {
			members = append(members, w.member(i, "m", journals[i].messages()))
		}
		var senders sync.WaitGroup
		for i, p := range members {
			senders.Go(func() {
				for n := range 500 {
					w.is(p.ABCast(w.ctx, toG, fmt.Appendf(nil, "%d/%d", i, n)))
				}
				w.is(p.Flush(w.ctx))
			})
		}
		senders.Wait()
		w.clean(members...)
		first := journals[0].take()
		if len(first) != 1500 {
			t.Fatalf("%d deliveries, want 1500", len(first))
		}
		w.shows(&journals[1], first...)
		w.shows(&journals[2], first...)
	})
}

func TestMessagesArriveIntact(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var got, want []isis.Message
		w.member(0, "m", isis.Handler{Message: func(_ context.Context, m *isis.Message) { got = append(got, *m) }})
		p := w.attach(1, "p")
		casts := []func(context.Context, isis.Dest, []byte, ...isis.Option) error{p.CBCast, p.ABCast, p.GBCast}
		for i, size := range []int{0, 0, 0, 1, 100, 32<<10 - 1, 32 << 10, 128 << 10, 5, 16 << 20, 0, 7} {
			body := bytes.Repeat([]byte{byte(i)}, size)
			want = append(want, isis.Message{From: p.ID(), Kind: isis.Kind(i/4 + 1), Group: "g", Label: "l", Body: slices.Clone(body)})
			w.ok(casts[i/4](w.ctx, toG, body, isis.Label("l"), isis.Optimistic()))
			clear(body)
		}
		w.clean(p)
		if !slices.EqualFunc(got, want, func(a, b isis.Message) bool {
			return a.From == b.From && a.Kind == b.Kind && a.Group == b.Group && a.Label == b.Label && bytes.Equal(a.Body, b.Body) && !a.IsCall()
		}) {
			t.Errorf("the %d messages delivered differ from the %d sent", len(got), len(want))
		}
	})
}

func TestBadInputIsRefused(t *testing.T) {
	conform(t, 1, func(t *testing.T, w *world) {
		var j journal
		p, long := w.member(0, "p", j.messages()), strings.Repeat("x", 256)
		many := make([]string, 1025)
		for i := range many {
			many[i] = fmt.Sprint(i)
		}
		w.is(p.CBCast(w.ctx, toG, make([]byte, 16<<20+1)), isis.ErrTooLarge)
		w.is(p.CBCast(w.ctx, toG, nil, isis.Label(long)), isis.ErrTooLarge)
		w.is(p.CBCast(w.ctx, isis.To(long), nil), isis.ErrTooLarge)
		w.is(p.CBCast(w.ctx, isis.To(many...), nil), isis.ErrTooLarge)
		w.is(p.CBCast(w.within(0), toG, nil), context.DeadlineExceeded)
		_, err := p.Join(w.ctx, long, isis.Handler{})
		w.is(err, isis.ErrTooLarge)
		_, err = p.Join(w.ctx, "g", isis.Handler{})
		w.is(err, isis.ErrAlreadyMember)
		for _, to := range []isis.Dest{{}, isis.To(), isis.To(""), isis.To("g", ""), isis.ToProcess(isis.ProcessID{})} {
			if p.CBCast(w.ctx, to, nil) == nil {
				t.Errorf("a cast to %q was accepted", to)
			}
		}
		for _, kind := range []isis.Kind{0, isis.CBCAST} {
			if _, err := p.Call(w.ctx, kind, toG, nil, isis.First(1-int(kind))); err == nil {
				t.Error("a senseless call was accepted")
			}
		}
		w.ok(p.CBCast(w.ctx, toG, []byte("fine"), isis.Label(long[1:])))
		w.shows(&j, "g:fine")
	})
}

func TestSeveralDestinations(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j journal
		m, p := w.attach(0, "m", isis.OnDirect(j.message)), w.attach(1, "p")
		w.join(m, "b", j.messages())
		w.join(m, "a", j.messages())
		to := isis.To("b", "a", "b").And(isis.ToProcess(m.ID(), p.ID()))
		w.ok(p.ABCast(w.ctx, to, []byte("1")))
		w.ok(p.ABCast(w.ctx, to, []byte("2")))
		w.is(p.ABCast(w.ctx, isis.To("a", "nope"), []byte("3")), isis.ErrNoGroup)
		w.shows(&j, ":1", "a:1", "b:1", ":2", "a:2", "b:2")
	})
}

func TestCastsFollowTheLifeOfAGroup(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j journal
		m, p := w.attach(0, "m"), w.attach(1, "p")
		w.is(p.CBCast(w.ctx, toG, nil), isis.ErrNoGroup)
		_, err := m.Join(w.ctx, "g", j.messages(), isis.MustExist())
		w.is(err, isis.ErrNoGroup)

		g := w.join(m, "g", j.messages())
		w.ok(p.CBCast(w.ctx, toG, []byte("open")))
		w.shows(&j, "g:open")
		w.ok(g.Leave(w.ctx))
		w.rest()
		w.is(p.CBCast(w.ctx, toG, nil), isis.ErrNoGroup)

		if again := w.join(m, "g", j.messages(), isis.MembersOnly()); again.View().Epoch <= g.View().Epoch || again.View().ID != 1 {
			t.Errorf("view %+v follows %+v", again.View(), g.View())
		}
		w.is(p.CBCast(w.ctx, toG, nil), isis.ErrNotMember)
		inside := w.join(p, "g", isis.Handler{})
		w.ok(p.CBCast(w.ctx, toG, []byte("closed")))
		w.ok(inside.Leave(w.ctx))
		w.is(p.CBCast(w.ctx, toG, nil), isis.ErrNotMember)
		w.shows(&j, "g:closed")
	})
}

func TestHungHandlerSlowsSendersThenIsEvicted(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j journal
		p := w.member(0, "p", isis.Handler{View: j.view})
		hung := w.member(1, "hung", isis.Handler{Message: func(ctx context.Context, _ *isis.Message) { <-ctx.Done() }})
		start, body, sent := time.Now(), make([]byte, 64<<10), 0
		var err error
		for ctx := w.within(time.Second); err == nil && sent < 64<<20; sent += len(body) {
			if err = p.CBCast(ctx, toG, body); sent%(1<<20) == 0 {
				time.Sleep(time.Millisecond)
			}
		}
		w.is(err, context.DeadlineExceeded)
		if sent > 16<<20 {
			t.Errorf("%d bytes were let through", sent)
		}
		w.ok(p.CBCast(w.ctx, toG, body))
		if d := time.Since(start); d < 10*time.Second || d > 12*time.Second {
			t.Errorf("the sender was freed after %v", d)
		}
		w.is(hung.Err(), isis.ErrSlowConsumer)
		w.shows(&j, "p", "p hung", "p !hung")
		w.clean(p)
	})
}

func TestBusyOrWaitingHandlerIsNotEvicted(t *testing.T) {
	conform(t, 1, func(t *testing.T, w *world) {
		var j journal
		mute := w.attach(0, "mute", isis.OnDirect(func(context.Context, *isis.Message) {}))
		p := w.attach(0, "p", isis.StallAfter(time.Second))
		w.join(p, "g", isis.Handler{Message: func(_ context.Context, m *isis.Message) {
			if time.Sleep(900 * time.Millisecond); len(m.Body) > 0 {
				_, err := p.Call(w.within(5*time.Second), isis.CBCAST, isis.ToProcess(mute.ID()), nil, isis.All)
				w.is(err, context.DeadlineExceeded)
				j.add("waited")
			}
		}})
		for range 20 {
			w.ok(p.CBCast(w.ctx, toG, nil))
		}
		w.ok(p.CBCast(w.ctx, toG, []byte("wait")))
		time.Sleep(30 * time.Second)
		w.is(p.Err())
		w.shows(&j, "waited")
	})
}

func TestHandlerCastsDrawOnAReserve(t *testing.T) {
	for name, ownContext := range map[string]bool{"handed": false, "own": true} {
		t.Run(name, func(t *testing.T) {
			conform(t, 1, func(t *testing.T, w *world) {
				var sent, received atomic.Int64
				p := w.attach(0, "p")
				w.join(p, "g", isis.Handler{Message: func(ctx context.Context, m *isis.Message) {
					if ownContext {
						ctx = w.ctx
					}
					if len(m.Body) > 0 {
						received.Add(1)
						return
					}
					body := make([]byte, 1<<20)
					err := p.CBCast(ctx, toG, body)
					for ; err == nil; err = p.CBCast(ctx, toG, body) {
						sent.Add(1)
					}
					w.is(err, isis.ErrBackpressure)
				}})
				w.ok(p.CBCast(w.ctx, toG, nil))
				w.clean(p)
				if n := sent.Load(); n < 32 || n > 48 || received.Load() != n {
					t.Errorf("%d MiB sent and %d received", n, received.Load())
				}
			})
		})
	}
}

func TestStallQueuesCastsAndExplainsWaits(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j journal
		w.member(0, "m", j.messages())
		p := w.member(1, "p", isis.Handler{})
		changed, err := p.Quorum()
		w.ok(err)
		w.Partition(1)
		<-changed
		changed, err = p.Quorum()
		w.is(err, isis.ErrNoQuorum)

		w.ok(p.ABCast(w.ctx, toG, []byte("queued")))
		w.is(p.Flush(w.within(time.Second)), context.DeadlineExceeded, isis.ErrNoQuorum, isis.ErrIndeterminate)
		_, err = p.Call(w.within(time.Second), isis.ABCAST, toG, []byte("called"), isis.All)
		w.is(err, context.DeadlineExceeded, isis.ErrNoQuorum, isis.ErrIndeterminate)
		w.Heal()
		<-changed
		w.ok(p.Flush(w.ctx))
		w.shows(&j, "g:queued", "g:called")
		w.clean(p)
	})
}

func TestExclusionEndsEveryWait(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		w.member(0, "m", isis.Handler{})
		p := w.member(2, "p", isis.Handler{})
		w.Partition(2)
		call := inBackground(func() error { _, err := p.Call(w.ctx, isis.ABCAST, toG, nil, isis.All); return err })
		join := inBackground(func() error { _, err := p.Join(w.ctx, "other", isis.Handler{}); return err })
		w.Settle()
		w.Heal()
		<-p.Done()
		w.is(p.Err(), isis.ErrExcluded)
		w.is(call(), isis.ErrExcluded, isis.ErrIndeterminate)
		w.is(join(), isis.ErrExcluded)
		w.is(p.CBCast(w.ctx, toG, nil), isis.ErrExcluded)
		w.is(p.Close())
	})
}
