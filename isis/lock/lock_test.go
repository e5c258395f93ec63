package lock

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestRequestsAreGrantedInOrder(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b := r.open(0), r.open(1)
		first := r.take(a.Lock)
		reader1, reader2 := r.ask(r.soon(), b.RLock), r.ask(r.soon(), a.RLock)
		c := r.open(2) // gets the queue by state transfer
		writer, reader3 := r.ask(r.soon(), c.Lock), r.ask(r.soon(), b.RLock)
		r.stillWait(reader1, reader2, writer, reader3)
		_, err := c.TryLock(r.soon(), "x")
		r.is(err, ErrHeld)
		_, err = c.TryLock(r.soon(), "another")
		r.is(err, nil)

		r.is(first.Unlock(r.soon()), nil)
		r.is(first.Context().Err(), context.Canceled)
		h1 := r.follows(first, reader1)
		h2 := r.follows(h1, reader2)
		r.is(first.Unlock(r.soon()), nil) // a second time frees nothing
		r.is(h1.Unlock(r.soon()), nil)
		r.stillWait(writer, reader3)
		r.is(h2.Unlock(r.soon()), nil)
		h3 := r.follows(h2, writer)
		r.stillWait(reader3)
		r.is(h3.Unlock(r.soon()), nil)
		r.follows(h3, reader3)
	})
}

func TestCancelledWriterLetsReadersIn(t *testing.T) {
	withSites(t, 2, func(r rig) {
		a, b := r.open(0), r.open(1)
		held := r.take(a.RLock)
		r.ask(r.within(time.Second), b.Lock)
		reader := r.ask(r.soon(), b.RLock)
		r.stillWait(reader)
		r.follows(held, reader)
	})
}

func TestCancellationAtAnyMomentLeaksNothing(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b := r.open(0), r.open(1)
		outcomes := map[bool]int{}
		for d := time.Duration(0); d < 15*time.Millisecond; d += 250 * time.Microsecond {
			_ = r.take(a.Lock).Unlock(r.within(0)) // goes ahead unawaited, and crosses the next request
			h, err := b.Lock(r.within(d), "x")
			if outcomes[err == nil]++; err == nil {
				r.is(h.Unlock(r.soon()), nil)
			} else {
				r.is(err, context.DeadlineExceeded)
			}
			r.drains(b)
		}
		if len(outcomes) != 2 {
			r.Fatalf("the deadlines missed the moment of the grant: %v", outcomes)
		}
	})
}

func TestLockPassesOnWhenItsHolderGoes(t *testing.T) {
	for name, c := range map[string]struct {
		fault func(rig, *Table)
		cause error
	}{
		"crash":       {func(r rig, _ *Table) { r.Crash(0) }, isis.ErrClosed},
		"close table": {func(r rig, t *Table) { r.is(t.Close(), nil) }, isis.ErrClosed},
		"close site":  {func(r rig, _ *Table) { r.is(r.Site(0).Close(), nil) }, isis.ErrClosed},
		"partition":   {func(r rig, _ *Table) { r.Partition(0) }, isis.ErrNoQuorum},
	} {
		t.Run(name, func(t *testing.T) {
			withSites(t, 3, func(r rig) {
				a, b := r.open(0), r.open(1)
				held := r.take(a.Lock)
				behind, next := r.ask(r.within(20*time.Second), a.Lock), r.ask(r.soon(), b.Lock)
				c.fault(r, a)
				r.follows(held, next)
				r.is(context.Cause(held.Context()), c.cause)
				r.is(held.Unlock(r.soon()), ErrLost)
				if <-behind != nil {
					r.Fatal("a member that had gone was granted the lock")
				}
			})
		})
	}
}

func TestPausedHolderIsFencedAndItsWaitersRequeue(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b := r.open(0), r.open(1)
		held := r.take(a.Lock)
		behind, next := r.ask(r.soon(), a.Lock), r.ask(r.soon(), b.Lock)
		r.Pause(0)
		successor := r.follows(held, next)
		r.Resume(0)
		<-held.Context().Done()
		r.is(held.Unlock(r.soon()), ErrLost)
		r.Settle()
		r.stillWait(behind)
		r.is(successor.Unlock(r.soon()), nil)
		r.follows(successor, behind)
	})
}

func TestLockOutlastsAStallUntilUnlocked(t *testing.T) {
	withSites(t, 2, func(r rig) {
		a, b := r.open(0), r.open(1)
		held := r.take(a.Lock)
		next := r.ask(r.soon(), b.Lock)
		r.Partition(0) // neither side is a majority
		<-held.Context().Done()
		r.Heal()
		r.Settle()
		time.Sleep(5 * time.Second)
		r.stillWait(next)
		r.is(held.Unlock(r.soon()), ErrLost)
		r.follows(held, next)
	})
}

func TestAllMembersOnTheMinority(t *testing.T) {
	withSites(t, 5, func(r rig) {
		a, b := r.open(0), r.open(1)
		held := r.take(a.Lock)
		r.Partition(0, 1)
		_, err := b.Lock(r.within(time.Second), "free") // before the sites stall
		r.is(err, context.DeadlineExceeded)
		waiting := r.ask(r.soon(), b.Lock)

		afresh := r.follows(held, r.ask(r.soon(), r.open(2).Lock))
		r.is(context.Cause(held.Context()), ErrLost)
		if afresh.Token().Epoch == held.Token().Epoch {
			r.Fatal("the group was not created afresh")
		}
		_, err = b.Lock(r.within(time.Second), "free")
		r.is(err, isis.ErrNoQuorum)

		r.Heal()
		r.Settle()
		r.stillWait(waiting)
		r.is(afresh.Unlock(r.soon()), nil)
		r.is(r.follows(afresh, waiting).Unlock(r.soon()), nil)
		r.drains(b)
	})
}

func TestTokensRiseAcrossRecreationAndTotalFailure(t *testing.T) {
	withSites(t, 3, func(r rig) {
		last := &Hold{}
		for round := range 4 {
			table := r.open(round % 3)
			for range 4 - round {
				last = r.follows(last, r.ask(r.soon(), table.Lock))
				r.is(last.Unlock(r.soon()), nil)
			}
			if round%2 == 0 {
				r.is(table.Close(), nil)
				continue
			}
			r.Crash(0, 1, 2)
			for site := range 3 {
				r.Restart(site)
			}
			r.Settle()
		}
	}, isistest.Durable())
}

func TestElection(t *testing.T) {
	withSites(t, 3, func(r rig) {
		observer := r.open(2)
		var resign [2]context.CancelFunc
		results := make(chan error)
		for site, name := range []string{"a", "b"} {
			table := r.open(site)
			var ctx context.Context
			ctx, resign[site] = context.WithCancel(r.soon())
			go func() {
				results <- table.Lead(ctx, "x", name, func(ctx context.Context, _ Token) error {
					<-ctx.Done()
					return context.Cause(ctx)
				})
			}()
			time.Sleep(time.Second)
		}
		var leader Leader
		expect := func(want string) {
			var err error
			if leader, err = observer.Leader(r.soon(), "x", leader.Token); err != nil || leader.Value != want || leader.Process.Site() != want {
				r.Fatalf("the leader is %+v (%v), want %s", leader, err, want)
			}
		}
		expect("a")
		r.Partition(0)
		expect("b")
		r.Heal() // a stands again by itself
		resign[1]()
		r.is(<-results, context.Canceled)
		expect("a")
		resign[0]()
		r.is(<-results, context.Canceled)
		r.drains(observer)
	})
}

func TestErrIsNilUntilDone(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b := r.open(0), r.open(1)
		for _, step := range []func(){func() { r.Partition(0) }, r.Heal} { // a stall, then an exclusion
			step()
			r.Settle()
			r.is(a.Err(), nil)
		}
		r.Crash(0)
		r.is(b.Close(), nil)
		for _, table := range []*Table{a, b} {
			<-table.Done()
			r.is(table.Err(), isis.ErrClosed)
		}
	})
}

func TestMisuse(t *testing.T) {
	withSites(t, 1, func(r rig) {
		if _, err := Open(r.soon(), isis.On(r.Site(0)), "locks", Grace(-1)); err == nil {
			r.Fatal("a negative grace was accepted")
		}
		table := r.open(0)
		_, err := table.Lock(r.soon(), strings.Repeat("n", maxName+1))
		r.is(err, isis.ErrTooLarge)
		r.is(table.Lead(r.soon(), "x", strings.Repeat("v", maxValue+1), nil), isis.ErrTooLarge)
		r.is(table.Close(), nil)
		_, err = table.Lock(r.soon(), "x")
		r.is(err, isis.ErrClosed)
		_, err = table.Leader(r.soon(), "x", Token{})
		r.is(err, isis.ErrClosed)
	})
}

func BenchmarkLockAndUnlock(b *testing.B) {
	table, err := Open(b.Context(), isis.On(isistest.New(b, 3).Site(0)), "locks", Grace(0))
	if err != nil {
		b.Fatal(err)
	}
	defer table.Close()
	for b.Loop() {
		h, err := table.Lock(b.Context(), "x")
		if err == nil {
			err = h.Unlock(b.Context())
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
