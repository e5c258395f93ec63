package tuple_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/tuple"
)

var background = context.Background()

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	if t.Helper(); err != nil {
		t.Fatalf("%v", err)
	}
}

func do(t failer, branches ...tuple.Branch) int {
	t.Helper()
	branch, err := tuple.Do(background, branches...)
	must(t, err)
	return branch
}

func open(t testing.TB, site *isis.Site, opts ...replica.Option) *tuple.Shared {
	t.Helper()
	s, err := tuple.Open(t.Context(), isis.On(site), "g", opts...)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func openAll(t testing.TB, c *isistest.Cluster) (all []*tuple.Shared) {
	for i := range c.Len() {
		all = append(all, open(t, c.Site(i)))
	}
	return all
}

// list gives the second fields of the tuples (name, T), oldest first, and leaves them in the shared space.
func list[T any](t failer, s tuple.Space, name string) []T {
	t.Helper()
	scratch := new(tuple.Private).Space("scratch")
	do(t, tuple.Always(tuple.Copy(s, scratch, name, tuple.Any[T]())))
	return drain[T](t, scratch, name)
}

// drain is like list, but takes the tuples out.
func drain[T any](t failer, s tuple.Space, name string) (all []T) {
	t.Helper()
	for {
		var v T
		ok, err := s.TryIn(background, name, &v)
		if must(t, err); !ok {
			return all
		}
		all = append(all, v)
	}
}

// bothKinds runs a test on shared spaces and on private ones.
func bothKinds(t *testing.T, test func(t *testing.T, space func(name string) tuple.Space)) {
	t.Run("shared", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) { test(t, open(t, isistest.New(t, 1).Site(0)).Space) })
	})
	t.Run("private", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) { test(t, new(tuple.Private).Space) })
	})
}

// start returns once call has finished or is waiting.
func start(call func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- call() }()
	synctest.Wait()
	return done
}
