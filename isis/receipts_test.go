package isis_test

import (
	"context"
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

const pendingLimit = 1 << 16

func TestAbandonedRequestsDoNotPileUpInAStall(t *testing.T) {
	stopped := func(stop func(), err error) error {
		if err == nil {
			stop()
		}
		return err
	}
	for name, abandon := range map[string]func(context.Context, *isis.Process, int) error{
		"Watch": func(_ context.Context, p *isis.Process, _ int) error {
			return stopped(p.Watch("g", func(context.Context, isis.View) {}))
		},
		"Monitor": func(_ context.Context, p *isis.Process, _ int) error {
			return stopped(p.Monitor(p.ID(), func(context.Context) {}))
		},
		"Flush": func(ctx context.Context, p *isis.Process, _ int) error { return p.Flush(ctx) },
		"Join": func(ctx context.Context, p *isis.Process, i int) error {
			_, err := p.Join(ctx, strconv.Itoa(i), isis.Handler{}, isis.MustExist())
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, 2, false, func(t *testing.T, w *world) {
				p := w.member(0, "p", isis.Handler{})
				w.Partition(0)
				w.ok(p.GBCast(w.ctx, toG, nil)) // all later requests wait behind it
				time.Sleep(10 * time.Second)

				var err error
				n := 0
				for ; n < 2*pendingLimit && !errors.Is(err, isis.ErrBackpressure); n++ {
					err = abandon(&fleeting{Context: w.ctx}, p, n)
				}
				if w.is(err, isis.ErrBackpressure, isis.ErrNoQuorum); n <= pendingLimit {
					t.Errorf("request %d was refused", n)
				}
				w.Heal()
				w.Settle()
				w.rest()
				if err := abandon(w.ctx, p, 0); err != nil && !errors.Is(err, isis.ErrNoGroup) {
					t.Errorf("after the stall: %v", err)
				}
				w.clean(p)
			})
		})
	}
}

// fleeting is a context that is cancelled as soon as anyone waits for it.
type fleeting struct {
	context.Context
	err error
}

func (f *fleeting) Err() error { return f.err }

func (f *fleeting) Done() <-chan struct{} {
	done := make(chan struct{})
	close(done)
	f.err = context.Canceled
	return done
}

func TestSlowHandlerWithABacklogIsNotEvictedByItsDaemon(t *testing.T) {
	inWorld(t, 1, true, func(t *testing.T, w *world) {
		slow := w.attach(0, "slow", isis.StallAfter(time.Minute))
		var handled journal
		w.join(slow, "g", isis.Handler{Message: func(context.Context, *isis.Message) {
			time.Sleep(30 * time.Second)
			handled.add("done")
		}})
		sender := w.attach(0, "sender")
		for range 2 {
			w.ok(sender.CBCast(w.ctx, toG, make([]byte, 5<<20)))
		}
		time.Sleep(time.Minute)
		w.shows(&handled, "done", "done")
		w.ok(slow.Err())
	})
}
