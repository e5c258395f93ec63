package replica_test

import (
	"bytes"
	"context"
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

func inCluster(t *testing.T, test func(*testing.T, *isistest.Cluster), opts ...isistest.Option) {
	synctest.Test(t, func(t *testing.T) {
		test(t, isistest.New(t, 3, append([]isistest.Option{isistest.Latency(time.Millisecond)}, opts...)...))
	})
}

func start(t *testing.T, op replica.Op[book, int, int], r *bookReplica, arg int) *replica.Pending[int] {
	t.Helper()
	p, err := op.Start(t.Context(), r, arg)
	must(t, err)
	return p
}

func TestResultsAndStateTransfer(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		a := open(t, c.Site(0))
		putAll(t, a, 1, 2)
		blob := bytes.Repeat([]byte("state"), 1<<20)
		_, err := setBlob.Do(t.Context(), a, blob)
		must(t, err)

		b := open(t, c.Site(1))
		changed := a.Changed()
		if place, err := put.Do(t.Context(), b, 3); place != 2 || err != nil {
			t.Fatalf("got %d, %v", place, err)
		}
		<-changed
		_, err = put.Do(t.Context(), b, -1)
		wantError(t, err, errNegative)
		_, err = setBlob.Do(t.Context(), b, make([]byte, 17<<20))
		wantError(t, err, isis.ErrTooLarge)
		wantItems(t, a, 1, 2, 3)

		must(t, a.Close())
		if got := latest(t, b); !bytes.Equal(got.Blob, blob) || !slices.Equal(got.Left, []isis.ProcessID{a.Process().ID()}) {
			t.Fatalf("the joiner has %d bytes, and saw %v leave", len(got.Blob), got.Left)
		}
		_, err = put.Do(t.Context(), a, 4)
		wantError(t, err, isis.ErrClosed)
		wantError(t, a.Read(t.Context(), func(*book) {}), isis.ErrClosed)

		must(t, c.Site(1).Close())
		<-b.Done()
		_, err = b.Status()
		wantError(t, err, isis.ErrClosed)
	})
}

func TestLastHolderHandsOverBeforeClosing(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		a := open(t, c.Site(0))
		_, err := setBlob.Do(t.Context(), a, make([]byte, 12<<20))
		must(t, err)
		admitted := a.Changed()
		b := openSoon(t, c.Site(1))
		<-admitted
		must(t, a.Close())
		if got := len(latest(t, b()).Blob); got != 12<<20 {
			t.Fatalf("the joiner has %d bytes", got)
		}
	})
}

func TestAnAnsweredOperationIsNoLongerAChange(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		r := open(t, c.Site(0))
		for range 2000 {
			for answered := start(t, put, r, 0).Done(); !replica.IsClosed(answered); {
				runtime.Gosched() // waking from a wait would take longer than the race lasts
			}
			changed := r.Changed()
			if synctest.Wait(); replica.IsClosed(changed) {
				t.Fatal("woken, though nothing has changed since the answer")
			}
		}
	})
}

func TestWaitersAreServedInOrder(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		a, b := open(t, c.Site(0)), open(t, c.Site(1))
		var waiting []*replica.Pending[int]
		for taker, r := range []*bookReplica{a, b, b, a, b} {
			waiting = append(waiting, start(t, take, r, taker))
			latest(t, r)
		}
		waiting[2].Cancel()
		_, err := waiting[2].Result()
		wantError(t, err, replica.ErrWithdrawn)

		// The joiner inherits the waiters, and those of a failed process are dropped.
		joiner := open(t, c.Site(2))
		c.Crash(0)
		_, err = waiting[0].Result()
		wantError(t, err, isis.ErrIndeterminate)
		c.Settle()
		latest(t, joiner)
		putAll(t, joiner, 10, 11, 12)
		if place, err := waiting[4].Result(); place != 1 || err != nil {
			t.Fatalf("the last waiter got %d, %v", place, err)
		}
		if got := latest(t, joiner); !slices.Equal(got.Takers, []int{1, 4}) || !slices.Equal(got.Failed, []isis.ProcessID{a.Process().ID()}) {
			t.Fatalf("takers %v, failed %v", got.Takers, got.Failed)
		}
	})
}

func TestCancellationIsExact(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		r := openAll(t, c, nil)
		var won, lost []int
		for i := range 40 {
			// The deadline sweeps across the moment at which the item arrives.
			timer := time.AfterFunc(10*time.Millisecond, func() { _, _ = put.Start(t.Context(), r[1], i) })
			_, err := take.Do(within(t, time.Duration(i+1)*500*time.Microsecond), r[0], i)
			if err == nil {
				won = append(won, i)
			} else if lost = append(lost, i); errors.Is(err, isis.ErrIndeterminate) || !errors.Is(err, context.DeadlineExceeded) {
				t.Fatal(err)
			}
			if !timer.Stop() && err != nil {
				_, err = take.Do(t.Context(), r[2], -1)
				must(t, err)
			}
		}
		got := slices.DeleteFunc(latest(t, r[2]).Takers, func(taker int) bool { return taker < 0 })
		if !slices.Equal(got, won) || len(won) == 0 || len(lost) == 0 {
			t.Fatalf("%v took an item; %v were told so, and %v were told not", got, won, lost)
		}
		p := start(t, take, r[0], 99)
		must(t, r[0].Close())
		_, err := p.Result()
		wantError(t, err, replica.ErrWithdrawn)
	})
}

func TestExcludedReplicaRejoins(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		r := openAll(t, c, nil)
		putAll(t, r[0], 1)
		old := r[0].Process()
		c.Partition(0)
		_, err := put.Do(within(t, time.Second), r[0], 2)
		wantError(t, err, isis.ErrIndeterminate, isis.ErrNoQuorum, context.DeadlineExceeded)
		c.Settle()
		putAll(t, r[1], 3)

		_, err = r[0].Status()
		wantError(t, err, isis.ErrNoQuorum)
		wantError(t, r[0].Read(within(t, time.Second), func(*book) {}, replica.Linearizable()), isis.ErrNoQuorum)
		must(t, r[0].Read(t.Context(), func(*book) {}))
		if _, err = put.Do(within(t, time.Second), r[0], 4); !errors.Is(err, isis.ErrNoQuorum) || errors.Is(err, isis.ErrIndeterminate) {
			t.Fatalf("an operation that was never sent gave %v", err)
		}

		c.Heal()
		putAll(t, r[0], 5)
		wantItems(t, r[0], 1, 3, 5)
		if failed := latest(t, r[0]).Failed; r[0].Process() == old || !slices.Equal(failed, []isis.ProcessID{old.ID()}) {
			t.Fatalf("%v failed, and the replica is %v", failed, r[0].Process().ID())
		}
	})
}

func TestConfirmedClosesTheMinorityHole(t *testing.T) {
	for _, opts := range [][]replica.Option{nil, {replica.Confirmed()}} {
		inCluster(t, func(t *testing.T, c *isistest.Cluster) {
			r := open(t, c.Site(0), opts...)
			putAll(t, r, 1)
			c.Partition(0)
			errRead := r.Read(within(t, 100*time.Millisecond), func(*book) {}, replica.Linearizable())
			_, errPut := put.Do(within(t, 100*time.Millisecond), r, 2)
			if confirmed := opts != nil; confirmed != (errRead != nil) || confirmed != (errPut != nil) {
				t.Fatalf("confirmed %v: the read gave %v, and the operation %v", confirmed, errRead, errPut)
			}
			// Nobody else has the state, so the replica brings it back.
			c.Settle()
			c.Heal()
			if items := latest(t, r).Items; len(items) == 0 || items[0] != 1 {
				t.Fatalf("the items are %v", items)
			}
		})
	}
}

func TestMistakesAreExplained(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		ctx, host := within(t, time.Minute), replica.On(c.Site(0))
		says := func(want string) func(any, error) {
			return func(_ any, err error) {
				t.Helper()
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("got %v, want %q", err, want)
				}
			}
		}
		says("needs a Host")(replica.Open(ctx, replica.Host{}, "g", &bookType))
		says("the limit is 230")(replica.Open(ctx, host, strings.Repeat("g", 231), &bookType))
		says("needs a directory")(replica.Open(ctx, host, "g", &bookType, replica.Durable("")))
		says("field n of")(replica.Open(ctx, host, "g", &replica.Type[struct{ n int }]{}))
		says("must be positive")(replica.Open(t.Context(), replica.On(c.Site(0), isis.StallAfter(-1)), "g", &bookType))

		var twice replica.Type[book]
		nothing := func(*book, replica.Call, int) (int, error) { return 0, nil }
		foreign := replica.Define(&twice, "op", nothing)
		replica.Define(&twice, "op", nothing)
		says("defined twice")(replica.Open(ctx, host, "g", &twice))

		r := open(t, c.Site(0))
		says("not defined for the Type")(foreign.Do(ctx, r, 1))
		says("does not decode")(replica.Open(ctx, host, "book", &replica.Type[struct{ Other int }]{}))
		says("are durable, or none")(tryOpen(ctx, t, c.Site(1), replica.OnDisk(newDisks(1, 1)[0])))
	})
}
