package replica_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

type none = struct{}

// fleet is three places to run a replica of any Type.
type fleet struct {
	*testing.T
	*isistest.Cluster
	disks   []*memdisk.Disk
	seated  bool
	closers [3]func() error
}

// inFleets runs a test in memory, on disks, and with seats.
func inFleets(t *testing.T, test func(f *fleet), opts ...isistest.Option) {
	for _, mode := range []string{"in memory", "durable", "seated"} {
		t.Run(mode, func(t *testing.T) {
			inCluster(t, func(t *testing.T, c *isistest.Cluster) {
				f := &fleet{T: t, Cluster: c, seated: mode == "seated"}
				if mode != "in memory" {
					f.disks = quickDisks(3)
				}
				test(f)
			}, opts...)
		})
	}
}

func (f *fleet) stop(i int) {
	if f.closers[i] != nil {
		must(f, f.closers[i]())
		f.closers[i] = nil
	}
}

// try runs a Type in place of whatever ran at a site.
func try[S any](f *fleet, i int, typ *replica.Type[S], opts ...replica.Option) (*replica.Replica[S], error) {
	if f.stop(i); f.disks != nil {
		opts = append(opts[:len(opts):len(opts)], replica.OnDisk(f.disks[i]))
	}
	if f.seated {
		opts = append(opts, three)
	}
	r, err := replica.Open(within(f, time.Minute), isis.On(f.Site(i)), "g", typ, opts...)
	if err == nil {
		f.closers[i] = r.Close
		f.Cleanup(func() { _ = r.Close() })
	}
	return r, err
}

func run[S any](f *fleet, i int, typ *replica.Type[S], opts ...replica.Option) *replica.Replica[S] {
	f.Helper()
	r, err := try(f, i, typ, opts...)
	must(f, err)
	return r
}

// runAll stops all three, and starts them together.
func runAll[S any](f *fleet, typ *replica.Type[S], opts ...replica.Option) (all [3]*replica.Replica[S]) {
	f.Helper()
	errs := make(chan error)
	for i := range all {
		f.stop(i)
	}
	for i := range all {
		go func() {
			var err error
			all[i], err = try(f, i, typ, opts...)
			errs <- err
		}()
	}
	must(f, errors.Join(<-errs, <-errs, <-errs))
	return all
}

func roll[S any](f *fleet, typ *replica.Type[S]) (all [3]*replica.Replica[S]) {
	f.Helper()
	for i := range all {
		all[i] = run(f, i, typ)
	}
	return all
}

func do[S, A, R any](f *fleet, op replica.Op[S, A, R], r *replica.Replica[S], arg A) error {
	_, err := op.Do(within(f, time.Minute), r, arg)
	return err
}

func wantState[S any](f *fleet, r *replica.Replica[S], want S) {
	f.Helper()
	must(f, r.Read(within(f, time.Minute), func(got *S) {
		if !reflect.DeepEqual(*got, want) {
			f.Errorf("the state is %+v, want %+v", *got, want)
		}
	}, replica.Linearizable()))
}

func wantText(t testing.TB, err, target error, parts ...string) {
	t.Helper()
	if wantError(t, err, target); err == nil {
		t.Fatal("there was no error")
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q is not in: %v", part, err)
		}
	}
}
