package tuple_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/tuple"
)

// openCopies opens some of three copies side by side, since each may wait for the others. They are indexed by site.
func openCopies(t *testing.T, c *isistest.Cluster, sites ...int) []*tuple.Shared {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	all, errs := make([]*tuple.Shared, c.Len()), make([]error, c.Len())
	var opening sync.WaitGroup
	for _, i := range sites {
		opening.Go(func() {
			all[i], errs[i] = tuple.Open(ctx, isis.On(c.Site(i)), "g", replica.Durable(c.Dir(i)), replica.Copies(3))
			if errs[i] == nil {
				t.Cleanup(func() { _ = all[i].Close() })
			}
		})
	}
	opening.Wait()
	must(t, errors.Join(errs...))
	return all
}

func wantFailures(t *testing.T, s *tuple.Shared, want ...isis.ProcessID) {
	t.Helper()
	got := list[isis.ProcessID](t, s.Failures(), tuple.Failure)
	missing := func(p isis.ProcessID) bool { return !slices.Contains(got, p) }
	if len(got) != len(want) || slices.ContainsFunc(want, missing) {
		t.Errorf("failure tuples for %v, want %v", got, want)
	}
}

// Copy a misses the last statements, and b, which has them, never comes back.
func TestAMajorityOfCopiesRestarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.Durable())
		before := openCopies(t, c, 0, 1, 2)
		var failed []isis.ProcessID
		for i, s := range before {
			must(t, s.Space("s").Out(t.Context(), "n", i))
			failed = append(failed, s.Process().ID())
		}
		c.Crash(0)
		must(t, before[1].Space("s").In(t.Context(), "n", 1))
		must(t, before[1].Space("s").Out(t.Context(), "n", 3))
		c.Crash(1, 2)
		for _, s := range before {
			<-s.Done()
		}

		c.Restart(0)
		c.Restart(2)
		after := openCopies(t, c, 0, 2)
		for _, s := range []*tuple.Shared{after[0], after[2]} {
			if got := list[int](t, s.Space("s"), "n"); !slices.Equal(got, []int{0, 2, 3}) {
				t.Errorf("tuples %v", got)
			}
			wantFailures(t, s, failed...)
		}
	})
}

func TestAStatementWaitsThroughTheLossOfOneCopy(t *testing.T) {
	for lost := range 3 {
		t.Run(fmt.Sprint(lost), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := isistest.New(t, 3, isistest.Durable())
				all := openCopies(t, c, 0, 1, 2)
				dead, waiter, other := all[lost], all[(lost+1)%3], all[(lost+2)%3]
				var n int
				older := start(func() error { return dead.Space("s").In(t.Context(), "n", tuple.Any[int]()) })
				in := start(func() error { return waiter.Space("s").In(t.Context(), "n", &n) })
				c.Crash(lost)
				c.Settle()
				if <-older == nil {
					t.Fatal("an In succeeded on a dead site")
				}
				<-dead.Done()

				// The copy that returns must find the statement waiting too, or it would keep the tuple.
				c.Restart(lost)
				back := openCopies(t, c, lost)[lost]
				must(t, other.Space("s").Out(t.Context(), "n", 7))
				if must(t, <-in); n != 7 {
					t.Errorf("In took %d", n)
				}
				for _, s := range []*tuple.Shared{back, waiter, other} {
					if left := list[int](t, s.Space("s"), "n"); left != nil {
						t.Errorf("%v is left", left)
					}
					wantFailures(t, s, dead.Process().ID())
				}
			})
		})
	}
}

func TestAWaitingStatementEndsWithTheMajority(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		all := openCopies(t, c, 0, 1, 2)
		ended := all[0].Process().ID()
		in := start(func() error { return all[0].Space("s").In(t.Context(), "n", 1) })
		must(t, errors.Join(all[1].Close(), all[2].Close()))
		if time.Sleep(time.Second); len(in) == 0 {
			t.Fatal("In still waits")
		}
		if err := <-in; !errors.Is(err, isis.ErrIndeterminate) {
			t.Fatalf("In gave %v", err)
		}
		back := openCopies(t, c, 1)[1]
		must(t, back.Space("s").Out(t.Context(), "n", 1))
		if got := list[int](t, all[0].Space("s"), "n"); !slices.Equal(got, []int{1}) {
			t.Errorf("tuples %v", got)
		}
		if failed := list[isis.ProcessID](t, back.Failures(), tuple.Failure); !slices.Contains(failed, ended) {
			t.Errorf("failure tuples for %v, and none for %v", failed, ended)
		}
	})
}
