package lock

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// rig is a cluster in virtual time.
type rig struct {
	*testing.T
	*isistest.Cluster
}

func withSites(t *testing.T, n int, test func(r rig), opts ...isistest.Option) {
	synctest.Test(t, func(t *testing.T) {
		test(rig{t, isistest.New(t, n, append(opts, isistest.Latency(time.Millisecond))...)})
	})
}

func (r rig) within(d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(r.Context(), d)
	r.Cleanup(cancel)
	return ctx
}

func (r rig) soon() context.Context { return r.within(time.Minute) }

func (r rig) is(err, want error) {
	r.Helper()
	if !errors.Is(err, want) {
		r.Fatalf("got error %v, want %v", err, want)
	}
}

func (r rig) open(site int, opts ...Option) *Table {
	r.Helper()
	table, err := Open(r.soon(), isis.On(r.Site(site)), "locks", opts...)
	r.is(err, nil)
	r.Cleanup(func() { _ = table.Close() })
	return table
}

type locker func(context.Context, string) (*Hold, error)

// ask requests the lock "x", and lets the request reach its queue. The channel gives nil for an error.
func (r rig) ask(ctx context.Context, lock locker) chan *Hold {
	granted := make(chan *Hold, 1)
	go func() {
		h, _ := lock(ctx, "x")
		granted <- h
	}()
	time.Sleep(100 * time.Millisecond)
	return granted
}

func (r rig) take(lock locker) *Hold {
	r.Helper()
	h, err := lock(r.soon(), "x")
	r.is(err, nil)
	return h
}

// follows waits for a grant, which must have a higher token than an earlier one.
func (r rig) follows(earlier *Hold, granted chan *Hold) *Hold {
	r.Helper()
	h := <-granted
	if h == nil {
		r.Fatal("the lock was not granted")
	}
	if h.Token().Compare(earlier.Token()) <= 0 || h.Token().String() <= earlier.Token().String() {
		r.Fatalf("token %v follows %v", h.Token(), earlier.Token())
	}
	return h
}

func (r rig) stillWait(requests ...chan *Hold) {
	r.Helper()
	time.Sleep(100 * time.Millisecond)
	for i, granted := range requests {
		if len(granted) > 0 {
			r.Fatalf("request %d did not wait", i)
		}
	}
}

// drains checks that no request is left, in the shared table or in the member's count.
func (r rig) drains(table *Table) {
	r.Helper()
	r.is(table.await(r.soon(), table.replica.Changed, func(s *state) bool { return len(s.Queues) == 0 }), nil)
	time.Sleep(100 * time.Millisecond)
	table.mu.Lock()
	defer table.mu.Unlock()
	if table.requests != 0 {
		r.Fatalf("%d requests are still counted", table.requests)
	}
}
