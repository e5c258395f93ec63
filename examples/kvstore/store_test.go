package kvstore

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func open(t *testing.T, site *isis.Site) *Store {
	proc, err := site.Attach("kv")
	if err != nil {
		t.Fatal(err)
	}
	store, err := Open(t.Context(), proc)
	if err != nil {
		t.Fatal(err)
	}
	return store
}

func TestFailover(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cluster := isistest.New(t, 3)
		a, b := open(t, cluster.Site(0)), open(t, cluster.Site(1))
		if err := a.Put(t.Context(), "colour", "red"); err != nil {
			t.Fatal(err)
		}

		cluster.Crash(0)
		if err := b.Put(t.Context(), "shape", "round"); err != nil {
			t.Fatal(err)
		}

		a = open(t, cluster.Restart(0))
		for key, want := range map[string]string{"colour": "red", "shape": "round"} {
			if got, _ := a.Get(key); got != want {
				t.Errorf("after its restart, a has %s = %q, want %q", key, got, want)
			}
		}
	})
}

func TestExclusion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cluster := isistest.New(t, 3)
		b, copies := open(t, cluster.Site(1)), make(chan *Store)
		go func() {
			_ = Run(t.Context(), isis.On(cluster.Site(0)), func(ctx context.Context, s *Store) error {
				copies <- s
				<-ctx.Done()
				return nil
			})
		}()
		<-copies

		cluster.Partition(0)
		if err := b.Put(t.Context(), "colour", "blue"); err != nil {
			t.Fatal(err)
		}

		cluster.Heal()
		if got, _ := (<-copies).Get("colour"); got != "blue" {
			t.Errorf("after its exclusion, a has colour = %q", got)
		}
	})
}
