package lock

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// slack is more than the few messages that a step takes.
const slack = 200 * time.Millisecond

// failAfters gives site 0 one FailAfter, and the rest another.
func failAfters(first, rest time.Duration) isistest.Option {
	return isistest.Configure(func(site int, cfg *isis.Config) {
		if cfg.FailAfter = rest; site == 0 {
			cfg.FailAfter = first
		}
	})
}

// succeeds waits for a grant, by when an earlier holder must have been told. It must come so long after began.
func (r rig) succeeds(earlier *Hold, granted chan *Hold, began time.Time, after time.Duration) {
	r.Helper()
	r.follows(earlier, granted)
	took := time.Since(began)
	if earlier.Context().Err() == nil {
		r.Fatalf("after %v there are two live holders", took)
	}
	if took < after || took > after+slack {
		r.Fatalf("the lock passed on after %v, want %v", took, after)
	}
}

func TestCutOffHolderIsToldBeforeItsLockPassesOn(t *testing.T) {
	const s = time.Second
	type failAfter struct{ holder, others time.Duration }
	for _, c := range []failAfter{{2 * s, 2 * s}, {30 * s, 30 * s}, {9 * s, 2 * s}, {s, 2 * s}} {
		for _, cut := range [][]int{{0}, {0, 1}} { // the holder's site may still reach another
			t.Run(fmt.Sprint(c, cut), func(t *testing.T) {
				withSites(t, 5, func(r rig) {
					a, b := r.open(0), r.open(2)
					held := r.take(a.Lock)
					next, began := r.ask(r.soon(), b.Lock), time.Now()
					r.Firewall(cut...)
					r.succeeds(held, next, began, c.holder+s)
				}, failAfters(c.holder, c.others))
			})
		}
	}
}

func TestMemberThatJoinsDuringAGraceLearnsItsLength(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b := r.open(0), r.open(1)
		held := r.take(a.Lock)
		r.Firewall(0)
		time.Sleep(time.Second / 2)
		c, joined := r.open(2), time.Now()
		r.is(b.Close(), nil) // the only member that saw the holder fail
		r.succeeds(held, r.ask(r.soon(), c.Lock), joined, 10*time.Second)
	}, failAfters(9*time.Second, 2*time.Second))
}

func TestNewGroupOutwaitsTheHoldersOfTheLast(t *testing.T) {
	withSites(t, 3, func(r rig) {
		held, began := r.take(r.open(0).Lock), time.Now()
		r.Firewall(0)
		r.succeeds(held, r.ask(r.soon(), r.open(1).TryLock), began, 6*time.Second)
	}, failAfters(5*time.Second, 5*time.Second))
}

func TestEachFailureHasItsOwnGrace(t *testing.T) {
	withSites(t, 5, func(r rig) {
		a, b, c := r.open(0), r.open(1), r.open(2)
		_, err := a.Lock(r.soon(), "other")
		r.is(err, nil)
		held := r.take(b.Lock)
		next := r.ask(r.soon(), c.Lock)
		r.Firewall(0)
		time.Sleep(time.Second)
		began := time.Now()
		r.Firewall(1)
		r.succeeds(held, next, began, 3*time.Second)
	})
}

func TestHolderThatLeavesCostsOnlyTheGrace(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b := r.open(0), r.open(1)
		held := r.take(a.Lock)
		next, began := r.ask(r.soon(), b.Lock), time.Now()
		r.is(a.Close(), nil)
		r.succeeds(held, next, began, time.Second)
	})
}

// A member with no grace stands in for one of the first release: both end a grace too early.
func TestWitnessOfAFailureIsNotHurriedByAnotherMember(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b, hasty := r.open(0), r.open(1), r.open(2, Grace(0))
		held, began := r.take(a.Lock), time.Now()
		r.Firewall(0)
		r.drains(hasty)
		_, err := b.TryLock(r.soon(), "x")
		r.is(err, ErrHeld)
		r.succeeds(held, r.ask(r.soon(), b.RLock), began, 3*time.Second)
	})
}

func TestReaderDoesNotWaitForAFailedReader(t *testing.T) {
	withSites(t, 3, func(r rig) {
		a, b := r.open(0), r.open(1)
		held, began := r.take(a.RLock), time.Now()
		r.Firewall(0)
		time.Sleep(slack)
		reader, err := b.RLock(r.within(slack), "x")
		r.is(err, nil)
		r.is(reader.Unlock(r.soon()), nil)
		r.succeeds(held, r.ask(r.soon(), b.Lock), began, 3*time.Second)
	})
}

func TestCutOffLeaderStepsDownBeforeTheNextTakesOffice(t *testing.T) {
	withSites(t, 3, func(r rig) {
		terms := make(chan context.Context)
		stand := func(table *Table) {
			_ = table.Lead(r.Context(), "x", "", func(ctx context.Context, _ Token) error {
				terms <- ctx
				<-ctx.Done()
				return nil
			})
		}
		go stand(r.open(0))
		first := <-terms
		go stand(r.open(1))
		r.Firewall(0)
		if <-terms; first.Err() == nil {
			r.Fatal("there are two leaders")
		}
	})
}
