package isis_test

import (
	"context"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// latecomer is a process whose site cannot join until the network heals. It has cast "hello" to an older process,
// which monitors it. The journal has what that one is told.
func latecomer(w *world, j *journal) (old, early *isis.Process) {
	old = w.attach(0, "old", isis.OnDirect(j.message))
	w.Crash(2)
	w.Settle()
	w.Partition(2)
	w.Restart(2)
	early = w.attach(2, "early", isis.OnDirect(func(_ context.Context, m *isis.Message) { w.is(m.Reply(m.Body)) }))
	w.ok(early.CBCast(w.ctx, isis.ToProcess(old.ID()), []byte("hello")))
	_, err := old.Monitor(early.ID(), func(context.Context) { j.add("gone") })
	w.ok(err)
	return old, early
}

func callTo(w *world, from, to *isis.Process) func() error {
	return inBackground(func() error {
		_, err := from.Call(w.ctx, isis.ABCAST, isis.ToProcess(to.ID()), []byte("ping"), isis.All)
		return err
	})
}

func TestACallWaitsForAJoiningSite(t *testing.T) {
	conform(t, 3, func(_ *testing.T, w *world) {
		var j journal
		old, early := latecomer(w, &j)
		answered := callTo(w, old, early)
		time.Sleep(3 * time.Second)
		w.shows(&j)
		w.Heal()
		w.is(answered())
		w.shows(&j, ":hello")
		w.ok(early.Close())
		w.shows(&j, "gone")
	})
}

func TestAProcessThatWasReportedFailedIsEndedWhenItsSiteJoins(t *testing.T) {
	conform(t, 3, func(_ *testing.T, w *world) {
		var j journal
		old, early := latecomer(w, &j)
		bystander := w.attach(2, "bystander")
		w.is(callTo(w, old, early)(), isis.ErrTooFewReplies)
		w.shows(&j, "gone")
		w.Heal()
		w.Settle()
		w.shows(&j)
		w.is(early.Err(), isis.ErrExcluded)
		w.ok(bystander.CBCast(w.ctx, isis.ToProcess(old.ID()), []byte("unharmed")))
		w.shows(&j, ":unharmed")
	})
}

func TestARestartedSiteKnowsAtOnceWhoDiedBeforeIt(t *testing.T) {
	conform(t, 3, func(_ *testing.T, w *world) {
		var j journal
		dead := w.attach(2, "dead")
		w.Restart(2)
		w.Settle()
		_, err := w.attach(2, "heir").Monitor(dead.ID(), func(context.Context) { j.add("gone") })
		w.ok(err)
		w.shows(&j, "gone")
	})
}
