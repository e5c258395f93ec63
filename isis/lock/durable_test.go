package lock

import (
	"context"
	"errors"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

// fullWait is the default wait after a failure, a creation or a recovery.
const fullWait = defaultFailAfter + time.Second

// openDurable opens tables side by side, since each may wait for the others. They are indexed by site.
func (r rig) openDurable(how replica.Option, sites ...int) []*Table {
	r.Helper()
	tables, errs := make([]*Table, r.Len()), make([]error, r.Len())
	var opening sync.WaitGroup
	for _, i := range sites {
		opening.Go(func() {
			if tables[i], errs[i] = Open(r.soon(), isis.On(r.Site(i)), "locks", Durable(r.Dir(i), how)); errs[i] == nil {
				r.Cleanup(func() { _ = tables[i].Close() })
			}
		})
	}
	opening.Wait()
	r.is(errors.Join(errs...), nil)
	return tables
}

// crash returns once the sites' tables have let go of their directories.
func (r rig) crash(tables []*Table, sites ...int) {
	r.Crash(sites...)
	for _, i := range sites {
		<-tables[i].Done()
	}
}

func (r rig) restart(sites ...int) {
	for _, i := range sites {
		r.Restart(i)
	}
	r.Settle()
}

func (r rig) waitedSince(began time.Time) {
	r.Helper()
	if waited := time.Since(began); waited < fullWait {
		r.Fatalf("it waited only %v", waited)
	}
}

func withAndWithoutCopies(t *testing.T, test func(r rig, how replica.Option)) {
	for name, how := range map[string]replica.Option{"copies": replica.Copies(3), "founders": replica.Founders(2)} {
		t.Run(name, func(t *testing.T) { withSites(t, 3, func(r rig) { test(r, how) }) })
	}
}

// The sites have no data directories, so each restart makes a new cluster, whose epochs start again.
func TestDurableTokensRiseThroughNewClusters(t *testing.T) {
	withAndWithoutCopies(t, func(r rig, how replica.Option) {
		tables := r.openDurable(how, 0, 1, 2)
		held := r.take(tables[0].Lock)
		for life := range 3 {
			r.crash(tables, 0, 1, 2)
			r.is(context.Cause(held.Context()), ErrLost)
			r.restart(0, 1, 2)
			began := time.Now()
			tables = r.openDurable(how, 0, 1, 2)
			r.waitedSince(began)
			held = r.follows(held, r.ask(r.soon(), tables[life].TryLock))
		}
	})
}

// The journal holds the group's creation and a holder's failure. Both were waited out long ago.
func TestAReturningMemberDoesNotWaitForThePast(t *testing.T) {
	withAndWithoutCopies(t, func(r rig, how replica.Option) {
		tables := r.openDurable(how, 0, 1, 2)
		held := r.take(tables[0].Lock)
		r.crash(tables, 0)
		held = r.follows(held, r.ask(r.soon(), tables[1].Lock))
		r.is(held.Unlock(r.soon()), nil)
		r.restart(0)
		r.openDurable(how, 0)
		for _, site := range []int{1, 2} {
			r.is(tables[site].Close(), nil)
			began := time.Now()
			held = r.follows(held, r.ask(r.soon(), r.openDurable(how, site)[site].TryLock))
			if took := time.Since(began); took >= time.Second {
				r.Fatalf("it took %v", took)
			}
			r.is(held.Unlock(r.soon()), nil)
		}
	})
}

func TestADurableHolderIsToldBeforeItsLockPassesOn(t *testing.T) {
	withAndWithoutCopies(t, func(r rig, how replica.Option) {
		tables := r.openDurable(how, 0, 1, 2)
		held := r.take(tables[0].Lock)
		next, began := r.ask(r.soon(), tables[1].Lock), time.Now()
		r.Firewall(0)
		second := r.follows(held, next)
		r.waitedSince(began)
		r.is(context.Cause(held.Context()), ErrLost)

		cutOff := r.ask(r.soon(), tables[0].Lock)
		r.is(second.Unlock(r.soon()), nil)
		r.stillWait(cutOff)
		r.Heal()
		r.follows(second, cutOff)
	})
}

func TestAnyTwoCopiesRecoverATable(t *testing.T) {
	withSites(t, 3, func(r rig) {
		tables := r.openDurable(replica.Copies(3), 0, 1, 2)
		held := r.take(tables[0].Lock)
		running := []int{0, 1, 2}
		for _, pair := range [][]int{{1, 2}, {0, 1}, {2, 0}} {
			r.crash(tables, running...)
			r.restart(pair...)
			began := time.Now()
			tables = r.openDurable(replica.Copies(3), pair...)
			r.waitedSince(began)
			held, running = r.follows(held, r.ask(r.soon(), tables[pair[0]].Lock)), pair
		}
	}, isistest.Durable())
}

// The sites keep their majority, so only the table can tell the holder.
func TestAMinorityOfTheCopiesHoldsAndGrantsNothing(t *testing.T) {
	withSites(t, 3, func(r rig) {
		tables := r.openDurable(replica.Copies(3), 0, 1, 2)
		held := r.take(tables[0].Lock)
		r.is(errors.Join(tables[1].Close(), tables[2].Close()), nil)
		next := r.ask(r.soon(), tables[0].Lock)
		r.is(context.Cause(held.Context()), ErrLost)
		r.is(held.Unlock(r.soon()), ErrLost)
		time.Sleep(2 * fullWait)
		r.stillWait(next)

		granted := make(chan time.Time, 1)
		go func() {
			h := <-next
			granted <- time.Now()
			next <- h
		}()
		began := time.Now()
		r.openDurable(replica.Copies(3), 1)
		if waited := (<-granted).Sub(began); waited < fullWait {
			r.Fatalf("the grant came after %v", waited)
		}
		r.follows(held, next)
	})
}

// A GBCAST would wait until the paused site was removed.
func TestCopiesWaitForNoPausedSite(t *testing.T) {
	withSites(t, 4, func(r rig) {
		tables := r.openDurable(replica.Copies(3), 0, 1, 2)
		r.Pause(3)
		began := time.Now()
		for _, table := range tables[:3] {
			r.is(r.take(table.Lock).Unlock(r.soon()), nil)
		}
		if took := time.Since(began); took > defaultFailAfter/4 {
			r.Fatalf("it took %v", took)
		}
		r.Resume(3)
	})
}

func TestTokensOutliveEachDiskInTurn(t *testing.T) {
	withSites(t, 3, func(r rig) {
		tables := r.openDurable(replica.Copies(3), 0, 1, 2)
		held := r.take(tables[0].Lock)
		for site := range 3 {
			r.is(held.Unlock(r.soon()), nil)
			r.crash(tables, site)
			r.is(os.RemoveAll(r.Dir(site)), nil)
			r.restart(site)
			tables[site] = r.openDurable(replica.Copies(3), site)[site]
			held = r.follows(held, r.ask(r.soon(), tables[site].Lock))
		}
		r.crash(tables, 0, 1, 2)
		r.restart(0, 1, 2)
		r.follows(held, r.ask(r.soon(), r.openDurable(replica.Copies(3), 1, 2)[1].Lock))
	})
}

func TestDurableRefusals(t *testing.T) {
	withSites(t, 2, func(r rig) {
		if _, err := Open(r.soon(), isis.On(r.Site(0)), "locks", Durable("")); err == nil {
			r.Fatal("a table opened with no directory")
		}
		inMemory := r.open(0)
		_, err := Open(r.soon(), isis.On(r.Site(1)), "locks", Durable(r.Dir(1)))
		r.is(err, isis.ErrIncompatible)
		r.is(r.take(inMemory.Lock).Unlock(r.soon()), nil)
		r.is(inMemory.Close(), nil)

		durable := r.open(0, Durable(r.Dir(0), replica.Copies(1)))
		_, err = Open(r.soon(), isis.On(r.Site(1)), "locks")
		r.is(err, isis.ErrIncompatible)
		r.take(durable.Lock)
	})
}
