package isis_test

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// answering replies with the call's body after a delay, and after the handler has returned.
func answering(after time.Duration) isis.Handler {
	return isis.Handler{Message: func(_ context.Context, m *isis.Message) {
		time.AfterFunc(after, func() { _ = m.Reply(m.Body) }) // it fails if the process has crashed, as some do
	}}
}

var silent = isis.Handler{Message: func(context.Context, *isis.Message) {}}

// call checks who replies to a call to "g", in order, and what the error matches.
func (w *world) call(ctx context.Context, p *isis.Process, kind isis.Kind, want isis.Want, from []string, errs ...error) {
	w.t.Helper()
	replies, err := p.Call(ctx, kind, toG, []byte("ping"), want)
	w.is(err, errs...)
	var got []string
	for _, r := range replies {
		if got = append(got, r.From.Name()); string(r.Body) != "ping" {
			w.t.Errorf("%s replied %q", r.From, r.Body)
		}
	}
	if !slices.Equal(got, from) {
		w.t.Errorf("replies came from %q, want %q", got, from)
	}
}

func TestCallReturnsWhenItHasEnough(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		p := w.attach(0, "p")
		w.call(w.ctx, p, isis.CBCAST, isis.All, nil, isis.ErrNoGroup)
		names := []string{"w", "x", "y", "z"}
		for i, name := range names {
			w.member(i%3, name, answering(time.Duration(i+1)*time.Millisecond))
		}
		for _, kind := range []isis.Kind{isis.CBCAST, isis.ABCAST, isis.GBCAST} {
			w.call(w.ctx, p, kind, isis.First(1), names[:1])
			w.call(w.ctx, p, kind, isis.First(2), names[:2])
			w.call(w.ctx, p, kind, isis.Majority, names[:3])
			w.call(w.ctx, p, kind, isis.All, names)
			w.call(w.ctx, p, kind, isis.First(5), nil, isis.ErrTooFewReplies, isis.ErrIndeterminate)
		}
		w.clean(p)
	})
}

func TestDeclinersAreNotWaitedFor(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		p := w.member(0, "no handler", isis.Handler{})
		w.member(1, "declines", isis.Handler{Message: func(_ context.Context, m *isis.Message) {
			time.AfterFunc(time.Second, func() {
				if w.is(m.Decline()); m.Reply(nil) == nil {
					t.Error("a call was answered twice")
				}
			})
		}})
		w.call(w.ctx, p, isis.CBCAST, isis.All, nil, isis.ErrTooFewReplies)
		w.member(1, "x", answering(0))
		w.call(w.ctx, p, isis.CBCAST, isis.All, []string{"x"})
		w.call(w.ctx, p, isis.CBCAST, isis.Majority, []string{"x"}, isis.ErrTooFewReplies)
		w.clean(p)
	})
}

func TestFailedMembersAreNotWaitedFor(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		p := w.member(0, "p", answering(0))
		closes := w.member(1, "closes", silent)
		w.member(2, "crashes", silent)
		var calls sync.WaitGroup
		calls.Go(func() { w.call(w.ctx, p, isis.ABCAST, isis.All, []string{"p"}) })
		calls.Go(func() { w.call(w.ctx, p, isis.ABCAST, isis.Majority, []string{"p"}, isis.ErrTooFewReplies) })
		w.rest()
		w.ok(closes.Close())
		w.Crash(2)
		calls.Wait()
		_, err := p.Call(w.ctx, isis.CBCAST, isis.ToProcess(closes.ID()), nil, isis.First(1))
		w.is(err, isis.ErrTooFewReplies)
		w.clean(p)
	})
}

func TestCancelledCallLeavesNothing(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		p := w.member(0, "p", answering(0))
		w.member(1, "late", answering(2*time.Second))
		w.call(w.within(time.Second), p, isis.CBCAST, isis.All, []string{"p"}, context.DeadlineExceeded, isis.ErrIndeterminate)
		w.clean(p)
		w.call(w.ctx, p, isis.CBCAST, isis.All, []string{"p", "late"})
	})
}

func TestConcurrentCallsGetTheirOwnReplies(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		p := w.member(0, "p", answering(0))
		w.member(1, "m", answering(time.Millisecond))
		var calls sync.WaitGroup
		for i := range 300 {
			calls.Go(func() {
				body := fmt.Append(nil, i)
				w.is(p.ABCast(w.ctx, toG, body))
				replies, err := p.Call(w.ctx, isis.ABCAST, toG, body, isis.All)
				if err != nil || len(replies) != 2 || string(replies[0].Body) != string(body) || string(replies[1].Body) != string(body) {
					t.Errorf("call %d: %q, %v", i, replies, err)
				}
			})
		}
		calls.Wait()
		w.clean(p)
	})
}

func TestRepliesDoNotQueueBehindHandlers(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j journal
		w.member(1, "m", answering(0))
		p := w.attach(0, "p")
		w.join(p, "own", isis.Handler{Message: func(ctx context.Context, _ *isis.Message) {
			w.call(ctx, p, isis.ABCAST, isis.All, []string{"m"})
			_, err := p.Call(ctx, isis.CBCAST, isis.ToProcess(p.ID()), nil, isis.All)
			w.is(err, isis.ErrWouldDeadlock)
			j.add("done")
		}})
		w.ok(p.CBCast(w.ctx, isis.To("own"), nil))
		w.shows(&j, "done")
	})
}

func TestProcessInTwoGroupsAnswersOnce(t *testing.T) {
	conform(t, 1, func(t *testing.T, w *world) {
		m := w.attach(0, "m")
		w.join(m, "a", isis.Handler{})
		w.join(m, "b", answering(0))
		replies, err := m.Call(w.ctx, isis.CBCAST, isis.To("a", "b"), nil, isis.All)
		if err != nil || len(replies) != 1 {
			t.Errorf("got %v, %v", replies, err)
		}
	})
}

func TestReplyAndCast(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var inside, outside journal
		w.member(0, "m", isis.Handler{Message: func(_ context.Context, m *isis.Message) {
			if m.IsCall() {
				w.is(m.ReplyAndCast(isis.To("nope"), nil), isis.ErrNoGroup)
				w.is(m.ReplyAndCast(toG, m.Body))
			}
		}})
		member := w.attach(1, "member", isis.OnDirect(outside.message))
		w.join(member, "g", inside.messages())
		w.call(w.ctx, w.attach(1, "outsider", isis.OnDirect(outside.message)), isis.CBCAST, isis.First(1), []string{"m"})
		w.shows(&inside, "g:ping", "g:ping")
		w.call(w.ctx, member, isis.CBCAST, isis.First(1), []string{"m"})
		w.shows(&inside, "g:ping", "g:ping")
		w.shows(&outside)
	})
}
