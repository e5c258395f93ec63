package tuple_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/tuple"
)

func TestEveryTypeMatchesOnlyItself(t *testing.T) {
	id, err := isis.ParseProcessID("w%40@a/1x7k.3")
	must(t, err)
	bothKinds(t, func(t *testing.T, space func(string) tuple.Space) {
		s := space("s")
		for _, v := range []any{true, -1, uint64(math.MaxUint64), 1.5, "\xff", []byte("\xff"), id} {
			must(t, s.Out(t.Context(), v))
		}
		var (
			p    isis.ProcessID
			data []byte
			text string
			f    float64
			u    uint64
			d    time.Duration
			b    bool
		)
		do(t, tuple.Always(tuple.In(s, &p), tuple.In(s, &data), tuple.In(s, &text), tuple.In(s, &f), tuple.In(s, &u), tuple.In(s, &d), tuple.In(s, &b)))
		if p != id || string(data) != "\xff" || text != "\xff" || f != 1.5 || u != math.MaxUint64 || d != -1 || !b {
			t.Fatal(p, data, text, f, u, d, b)
		}
		must(t, s.Out(t.Context(), isis.ProcessID{}, []byte(nil), "", false))
		if must(t, s.In(t.Context(), &p, &data, &text, &b)); !p.IsZero() || len(data) != 0 || text != "" || b {
			t.Fatal(p, data, text, b)
		}
	})
}

func TestInvalidStatements(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var private tuple.Private
		shared := open(t, isistest.New(t, 1).Site(0)).Space("s")
		a, b, n := private.Space("a"), private.Space("b"), 0
		for want, branches := range map[string][]tuple.Branch{
			"no operations":      nil,
			"must be the last":   {tuple.Always(), tuple.When(tuple.In(a, 1))},
			"a guard is":         {tuple.When(tuple.Out(a, 1))},
			"make each Op":       {tuple.Always(tuple.Op{})},
			"make each Field":    {tuple.Always(tuple.Out(a, tuple.Field{}))},
			"get each Space":     {tuple.Always(tuple.Move(a, tuple.Space{}))},
			"255 bytes, not 0":   {tuple.Always(tuple.Out(private.Space(""), 1))},
			"fields, not 0":      {tuple.Always(tuple.Out(a))},
			"fields, not 256":    {tuple.Always(tuple.Out(a, make([]any, 256)...))},
			"it is nil":          {tuple.When(tuple.In(a, (*int)(nil)))},
			"int32 cannot":       {tuple.Always(tuple.Out(a, 'x'))},
			"interface {}":       {tuple.When(tuple.In(a, tuple.Any[any]()))},
			"Any belongs":        {tuple.Always(tuple.Out(a, tuple.Any[int]()))},
			"only In and Rd":     {tuple.Always(tuple.Move(a, b, &n))},
			"must differ":        {tuple.Always(tuple.Copy(a, a))},
			"no earlier":         {tuple.When(tuple.In(a, &n, tuple.Bound(&n)))},
			"not two":            {tuple.Always(tuple.Move(a, new(tuple.Private).Space("a")))},
			"Self needs":         {tuple.Always(tuple.Out(a, tuple.Self()))},
			"cannot wait on a p": {tuple.When(tuple.In(a, 1), tuple.Out(shared, 1))},
		} {
			if branch, err := tuple.Do(t.Context(), branches...); branch != -1 || !errors.Is(err, tuple.ErrInvalid) || !strings.Contains(err.Error(), want) {
				t.Errorf("want %q, got %d, %v", want, branch, err)
			}
		}
	})
}

func TestLimitsRefuseWhole(t *testing.T) {
	bothKinds(t, func(t *testing.T, space func(string) tuple.Space) {
		a, b, n := space("a"), space("b"), int64(0)
		must(t, a.Out(t.Context(), 1, 2, make([]byte, 1<<20-100)))
		for want, body := range map[error][]tuple.Op{
			tuple.ErrRefused: {tuple.Out(b, tuple.Plus(&n, 1))},
			isis.ErrTooLarge: {tuple.Out(b, make([]byte, 1<<20))},
			tuple.ErrFull:    slices.Repeat([]tuple.Op{tuple.Copy(a, b), tuple.Copy(b, a)}, 10),
		} {
			must(t, a.Out(t.Context(), "n", int64(math.MaxInt64)))
			if _, err := tuple.Do(t.Context(), tuple.When(tuple.In(a, "n", &n), body...)); !errors.Is(err, want) || n != 0 || len(drain[int](t, a, "n")) != 1 {
				t.Errorf("want %v, got %v and %d", want, err, n)
			}
		}
	})
}

func TestCancelledInLosesNothing(t *testing.T) {
	bothKinds(t, func(t *testing.T, space func(string) tuple.Space) {
		s := space("s")
		for i := range 200 {
			ctx, cancel := context.WithCancel(t.Context())
			got := -1
			in := start(func() error { return s.In(ctx, "n", &got) })
			go cancel()
			if i%2 == 0 {
				synctest.Wait()
			}
			must(t, s.Out(t.Context(), "n", i))
			err := <-in
			left, errLeft := s.TryIn(t.Context(), "n", i)
			if must(t, errLeft); left != errors.Is(err, context.Canceled) || left == (got == i) {
				t.Fatalf("In gave %d and %v, and the tuple is left: %v", got, err, left)
			}
		}
	})
}

func TestWaitingStatementHoldsWhatItMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, scratch := open(t, isistest.New(t, 1).Site(0)).Space("s"), new(tuple.Private).Space("s")
		move := func(ctx context.Context) <-chan error {
			return start(func() error {
				_, err := tuple.Do(ctx, tuple.When(tuple.In(shared, "go"), tuple.Move(scratch, shared)))
				return err
			})
		}
		must(t, scratch.Out(t.Context(), "n", 1))
		ctx, cancel := context.WithCancel(t.Context())
		cancelled, moved, n := move(ctx), move(t.Context()), 0
		in := start(func() error { return scratch.In(t.Context(), "n", &n) })
		if cancel(); !errors.Is(<-cancelled, context.Canceled) {
			t.Fatal("not cancelled")
		}
		synctest.Wait()
		must(t, scratch.Out(t.Context(), "n", 2))
		must(t, shared.Out(t.Context(), "go"))
		must(t, errors.Join(<-moved, <-in))
		if got := list[int](t, shared, "n"); n != 2 || !slices.Equal(got, []int{1}) || drain[int](t, scratch, "n") != nil {
			t.Fatalf("In took %d, and %v moved", n, got)
		}

		// A loan that is too large to send stays where it was.
		for range 17 {
			must(t, scratch.Out(t.Context(), "big", make([]byte, 1<<20-100)))
		}
		if err := <-move(t.Context()); !errors.Is(err, isis.ErrTooLarge) || len(drain[[]byte](t, scratch, "big")) != 17 {
			t.Fatal(err)
		}
	})
}

func TestStatementCostsOneMulticast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		s, scratch, n := openAll(t, c)[1], new(tuple.Private).Space("s"), 0
		casts := func() (sum uint64) {
			synctest.Wait()
			for i := range c.Len() {
				sum += c.Site(i).Status().Counters.Casts
			}
			return sum
		}
		a, b := s.Space("a"), s.Space("b")
		must(t, a.Out(t.Context(), "n", 1))
		before := casts()
		must(t, scratch.Out(t.Context(), "n", 5))
		do(t, tuple.When(tuple.In(b, "absent")),
			tuple.When(tuple.In(a, "n", &n), tuple.Move(scratch, a), tuple.Out(a, "n", tuple.Plus(&n, 1)), tuple.Copy(a, b), tuple.Move(b, scratch)))
		if cost, got := casts()-before, drain[int](t, scratch, "n"); cost != 1 || !slices.Equal(got, []int{5, 2}) {
			t.Fatalf("%d multicasts gave %v", cost, got)
		}
	})
}

func TestLoanHoldsUpOnlyTheStatementsThatReadIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var private tuple.Private
		shared, lent, free := open(t, isistest.New(t, 1).Site(0)).Space("s"), private.Space("lent"), private.Space("free")
		run := func(b tuple.Branch) <-chan error {
			return start(func() error { _, err := tuple.Do(t.Context(), b); return err })
		}
		borrower := run(tuple.When(tuple.In(shared, "go"), tuple.Move(lent, shared)))
		older, younger := run(tuple.When(tuple.In(free, 1), tuple.Move(lent, free))), run(tuple.When(tuple.In(free, 1)))
		must(t, free.Out(t.Context(), 1))
		must(t, <-younger)
		must(t, free.Out(t.Context(), 1))
		if synctest.Wait(); len(older) > 0 {
			t.Fatal("a statement read a space that was lent")
		}
		must(t, shared.Out(t.Context(), "go"))
		must(t, errors.Join(<-borrower, <-older))
	})
}

func TestErrIsNilUntilDone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		all := openAll(t, c)
		c.Partition(0)
		c.Settle()
		must(t, all[0].Err()) // a stall is not the end
		c.Crash(0)
		must(t, all[1].Close())
		for _, s := range all[:2] {
			if <-s.Done(); !errors.Is(s.Err(), isis.ErrClosed) {
				t.Fatalf("it ended with %v", s.Err())
			}
		}
	})
}
