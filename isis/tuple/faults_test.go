package tuple_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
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

var (
	seeds        = flag.Uint64("seeds", 6, "how many fault schedules to run")
	writeFixture = flag.String("write-fixture", "", "a new directory in which TestFixture writes today's format")
)

func TestOneFailureTupleEach(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 5)
		all := openAll(t, c)
		want := []isis.ProcessID{all[0].Process().ID(), all[1].Process().ID()}
		dead := start(func() error { return all[0].Space("s").In(t.Context(), "n", 1) })
		must(t, all[2].Close())
		c.Crash(0)
		c.Settle()
		c.Partition(1)
		c.Settle()
		c.Heal()
		c.Settle()
		if <-dead == nil {
			t.Fatal("an In succeeded on a dead site")
		}
		must(t, all[3].Space("s").Out(t.Context(), "n", 1))
		for _, s := range []*tuple.Shared{all[1], all[3], all[4], open(t, c.Restart(0))} {
			if got := list[isis.ProcessID](t, s.Failures(), tuple.Failure); !slices.Equal(got, want) {
				t.Errorf("failures %v, want %v", got, want)
			}
			if len(list[int](t, s.Space("s"), "n")) != 1 {
				t.Error("a dead process's In took a tuple")
			}
		}
	})
}

func TestInCancelledDuringStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		all := openAll(t, c)
		ctx, cancel := context.WithCancel(t.Context())
		in := start(func() error { return all[2].Space("s").In(ctx, "n", 1) })
		c.Partition(0)
		c.Partition(1)
		out := start(func() error { return all[0].Space("s").Out(t.Context(), "n", 1) })
		time.Sleep(10 * time.Second)
		cancel()
		if time.Sleep(10 * time.Second); len(in) > 0 {
			t.Fatalf("In gave up with %v, and may yet take a tuple", <-in)
		}
		c.Heal()
		errIn, errOut := <-in, <-out
		c.Settle()
		if errors.Is(errIn, isis.ErrIndeterminate) || errOut != nil { // healing excluded a site
			must(t, all[0].Failures().Rd(t.Context(), tuple.Failure, tuple.Any[isis.ProcessID]()))
		} else if left := list[int](t, all[1].Space("s"), "n"); (errIn == nil) != (left == nil) {
			t.Fatalf("In gave %v, and left %v", errIn, left)
		}
	})
}

// work does tasks, and puts back those of failed processes, until the replica or ctx ends.
func work(ctx context.Context, s *tuple.Shared) {
	bag := s.Space("bag")
	for ctx.Err() == nil {
		var n int
		var dead isis.ProcessID
		branch, err := tuple.Do(ctx,
			tuple.When(tuple.Rd(s.Failures(), tuple.Failure, &dead)),
			tuple.When(tuple.In(bag, "task", &n), tuple.Out(bag, "doing", tuple.Self(), tuple.Bound(&n))))
		switch {
		case errors.Is(err, isis.ErrClosed):
			return
		case branch == 0:
			for branch == 0 {
				branch, _ = tuple.Do(ctx,
					tuple.When(tuple.In(bag, "doing", dead, &n), tuple.Out(bag, "task", tuple.Bound(&n))),
					tuple.When(tuple.In(s.Failures(), tuple.Failure, dead), tuple.Out(bag, "mourned", dead)),
					tuple.Always())
			}
		case branch == 1:
			time.Sleep(300 * time.Millisecond)
			scratch := new(tuple.Private).Space("scratch")
			if scratch.Out(ctx, "result", n) == nil {
				_, _ = tuple.Do(ctx, tuple.When(tuple.In(bag, "doing", tuple.Self(), n), tuple.Move(scratch, bag)), tuple.Always())
			}
		}
	}
}

func TestBagOfTasksUnderFaults(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { bagUnderFaults(t, rand.New(rand.NewPCG(seed, 0))) })
		})
	}
}

func bagUnderFaults(t *testing.T, random *rand.Rand) {
	const tasks = 200
	c := isistest.New(t, 3, isistest.Latency(5*time.Millisecond))
	all := openAll(t, c)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer cancel()
	var outs []tuple.Op
	var want []int
	for n := range tasks {
		outs, want = append(outs, tuple.Out(all[0].Space("bag"), "task", n)), append(want, n)
	}
	do(t, tuple.Always(outs...))
	for _, s := range all {
		workers.Go(func() { work(ctx, s) })
	}
	var failed []isis.ProcessID
	for range 5 {
		time.Sleep(time.Duration(random.IntN(1000)) * time.Millisecond)
		victim := random.IntN(3)
		failed = append(failed, all[victim].Process().ID())
		if random.IntN(2) == 0 {
			s := open(t, c.Restart(victim))
			all[victim] = s
			workers.Go(func() { work(ctx, s) })
		} else {
			c.Partition(victim)
			c.Settle()
			c.Heal()
		}
		c.Settle()
		must(t, all[victim].Space("bag").Rd(ctx, "mourned", failed[len(failed)-1]))
	}
	for n := range tasks {
		must(t, all[0].Space("bag").Rd(ctx, "result", n))
	}
	for _, s := range all {
		if got := slices.Sorted(slices.Values(list[int](t, s.Space("bag"), "result"))); !slices.Equal(got, want) {
			t.Errorf("results %v", got)
		}
		if got := list[isis.ProcessID](t, s.Space("bag"), "mourned"); !slices.Equal(got, failed) {
			t.Errorf("failure tuples for %v, want %v", got, failed)
		}
	}
}

func TestDurableSpacesSurviveTotalFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.Durable())
		openDurable := func() []*tuple.Shared {
			all := make([]*tuple.Shared, c.Len())
			var wg sync.WaitGroup
			for i := range all {
				wg.Go(func() { all[i] = open(t, c.Site(i), replica.Durable(c.Dir(i)), replica.Founders(2)) })
			}
			wg.Wait()
			return all
		}
		before := openDurable()
		for i, s := range before {
			must(t, s.Space("s").Out(t.Context(), "n", i))
		}
		must(t, before[2].Space("s").In(t.Context(), "n", 1))
		c.Crash(0, 1, 2)
		for i, s := range before {
			<-s.Done()
			c.Restart(i)
		}
		for _, s := range openDurable() {
			got, failed := list[int](t, s.Space("s"), "n"), list[isis.ProcessID](t, s.Failures(), tuple.Failure)
			if !slices.Equal(got, []int{0, 2}) || len(failed) != 3 {
				t.Errorf("tuples %v, failures %v", got, failed)
			}
		}
	})
}

// The fixture has a snapshot with every type of field, and a log with every operation and kind of term.
func TestFixture(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site, n := isistest.New(t, 1).Site(0), 0
		id, err := isis.ParseProcessID("w@a/1x7k.3")
		must(t, err)
		every := []any{true, -2, uint64(3), 4.5, "five", []byte{6}, id}
		if *writeFixture != "" {
			donor := open(t, site, replica.Durable(t.TempDir()))
			do(t, tuple.Always(tuple.Out(donor.Space("a"), every...), tuple.Out(donor.Space("b"), "n", 1), tuple.Out(donor.Space("b"), "n", 2)))
			s, scratch := open(t, site, replica.Durable(*writeFixture)), new(tuple.Private).Space("scratch")
			a, b := s.Space("a"), s.Space("b")
			must(t, donor.Close())
			must(t, scratch.Out(t.Context(), "n", 7))
			do(t, tuple.When(tuple.Rd(a, "absent")), tuple.When(tuple.In(b, "n", &n), tuple.Out(b, "n", tuple.Plus(&n, 10)), tuple.Move(scratch, b)))
			do(t, tuple.Always(tuple.Copy(b, a, "n", tuple.Any[int]()), tuple.Out(a, "by", tuple.Self()), tuple.Out(b, every...)))
			must(t, s.Close())
		}
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
		s := open(t, site, replica.Durable(dir))
		for _, space := range []tuple.Space{s.Space("a"), s.Space("b")} {
			do(t, tuple.Always(tuple.In(space, every...)))
			if got := list[int](t, space, "n"); !slices.Equal(got, []int{2, 11, 7}) {
				t.Errorf("got %v", got)
			}
		}
		if by := list[isis.ProcessID](t, s.Space("a"), "by"); len(by) != 1 || by[0].Site() != "a" {
			t.Errorf("written by %v", by)
		}
	})
}
