package isis_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

func TestLeaveAndCloseFollowEarlierCasts(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j, own journal
		w.member(0, "m", j.all())
		p := w.attach(1, "p")
		g := w.join(p, "g", own.all())
		w.ok(p.ABCast(w.ctx, toG, []byte("1"), isis.Label("x")))
		w.ok(g.Leave(w.ctx))
		if got := own.take(); len(got) != 2 || got[1] != "g:1" {
			t.Errorf("as Leave returned, the leaver had seen %q", got)
		}
		w.ok(g.Leave(w.ctx))

		w.join(p, "g", isis.Handler{})
		w.ok(p.CBCast(w.ctx, toG, []byte("2"), isis.Label("y")))
		w.ok(p.Close())
		w.ok(p.Close())
		w.is(p.Err(), isis.ErrClosed)
		w.is(p.CBCast(w.ctx, toG, []byte("3"), isis.Label("y")), isis.ErrClosed)
		w.shows(&j, "m", "m p", "g:1", "m -p", "m p", "g:2", "m -p")
		w.shows(&own)
	})
}

func TestHandlerMayJoinLeaveAndClose(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j, other journal
		m, p := w.member(0, "m", j.all()), w.attach(1, "p")
		w.join(m, "other", other.all())
		var g *isis.Group
		g = w.join(p, "g", isis.Handler{Message: func(context.Context, *isis.Message) {
			// Not the handler's ctx: the goroutine alone must give it away.
			_, err := p.Join(w.ctx, "other", new(ledger).handler())
			w.is(err, isis.ErrWouldDeadlock)
			_, err = p.Call(w.ctx, isis.CBCAST, toG, nil, isis.All)
			w.is(err, isis.ErrWouldDeadlock)
			_, err = p.Join(w.ctx, "other", isis.Handler{})
			w.is(err)
			w.is(g.Leave(w.ctx))
			w.is(p.Flush(w.ctx))
			w.is(p.Close())
			j.add("returned")
		}})
		w.ok(m.CBCast(w.ctx, toG, []byte("go")))
		w.shows(&other, "m", "m p", "m -p")
		if got := j.take(); len(got) != 5 {
			t.Errorf("got %q", got)
		}
	})
}

func TestCloseWaitsForTheRunningHandler(t *testing.T) {
	conform(t, 1, func(t *testing.T, w *world) {
		finished := 0
		p := w.member(0, "p", isis.Handler{Message: func(context.Context, *isis.Message) { time.Sleep(time.Second); finished++ }})
		w.ok(p.CBCast(w.ctx, toG, nil))
		w.ok(p.CBCast(w.ctx, toG, nil))
		w.rest()
		if w.ok(p.Close()); finished != 1 {
			t.Errorf("%d handlers had finished, want 1", finished)
		}
	})
}

func TestHandlerThatExitsFailsItsProcess(t *testing.T) {
	conform(t, 1, func(t *testing.T, w *world) {
		var j journal
		m := w.member(0, "m", isis.Handler{View: j.view})
		w.member(0, "p", isis.Handler{Message: func(context.Context, *isis.Message) { runtime.Goexit() }})
		w.ok(m.CBCast(w.ctx, toG, nil))
		w.shows(&j, "m", "m p", "m !p")
	})
}

func TestWaitsThatEndHalfWayLeaveNoGhost(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j, ghost journal
		w.member(0, "m", j.all())
		joiner, leaver := w.attach(1, "joiner"), w.attach(1, "leaver")
		closer := w.member(1, "closer", isis.Handler{})
		g := w.join(leaver, "g", isis.Handler{})
		w.rest()
		j.take()

		w.Partition(1)
		_, err := joiner.Join(w.within(5*time.Second), "g", ghost.all())
		w.is(err, context.DeadlineExceeded, isis.ErrNoQuorum)
		w.is(g.Leave(w.within(time.Second)), context.DeadlineExceeded, isis.ErrNoQuorum)
		w.is(closer.Close(), isis.ErrIndeterminate, isis.ErrNoQuorum)
		w.Heal()
		w.join(joiner, "g", isis.Handler{})
		w.shows(&j, "m closer leaver joiner", "m closer joiner -leaver", "m joiner -closer", "m -joiner", "m joiner")
		w.shows(&ghost)
	})
}

func TestWatchFollowsEpochs(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		var first, second journal
		p := w.attach(0, "p")
		stopFirst, err := p.Watch("g", first.view)
		w.ok(err)
		w.shows(&first, "")
		w.member(2, "x", isis.Handler{})
		w.rest()
		stopSecond, err := p.Watch("g", second.view)
		w.ok(err)
		w.rest()
		w.Crash(2)
		w.Settle()
		w.shows(&first, "x", "!x")
		stopFirst()
		stopFirst()
		w.member(1, "y", isis.Handler{})
		w.shows(&second, "x", "!x", "y")
		stopSecond()
		w.member(1, "z", isis.Handler{})
		w.shows(&first)
		w.shows(&second)
		w.clean(p)
	})
}

func TestMonitorComesAfterTheLastMessage(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		var j journal
		p, closes, crashes := w.attach(0, "p", isis.OnDirect(j.message)), w.attach(1, "closes"), w.attach(2, "crashes")
		monitor := func(target *isis.Process) func() {
			stop, err := p.Monitor(target.ID(), func(context.Context) { j.add(target.ID().Name()) })
			w.ok(err)
			return stop
		}
		monitor(closes)
		monitor(crashes)
		monitor(crashes)()
		w.shows(&j)
		w.ok(closes.CBCast(w.ctx, isis.ToProcess(p.ID()), []byte("bye")))
		w.ok(closes.Close())
		w.shows(&j, ":bye", "closes")
		w.Crash(2)
		w.Settle()
		w.shows(&j, "crashes")
		monitor(closes)
		w.shows(&j, "closes")
		w.clean(p)
	})
}

func TestGroupTellsWhenAndWhyItEnded(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		p := w.attach(0, "p")
		left, kept := w.join(p, "left", isis.Handler{}), w.join(p, "kept", isis.Handler{})
		w.is(left.Err())
		w.ok(left.Leave(w.ctx))
		w.is(left.Err(), isis.ErrClosed)
		<-left.Done()
		w.is(kept.Err())

		w.Partition(0)
		w.Settle()
		w.Heal()
		<-kept.Done()
		w.is(kept.Err(), isis.ErrExcluded)
		w.is(left.Err(), isis.ErrClosed)
	})
}
