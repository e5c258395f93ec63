package kvstore

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// openCopies opens them side by side, since each waits for the others.
func openCopies(t *testing.T, cluster *isistest.Cluster, sites ...int) []*Durable {
	copies := make([]*Durable, len(sites))
	var opening sync.WaitGroup
	for i, site := range sites {
		opening.Go(func() {
			var err error
			if copies[i], err = OpenDurable(t.Context(), isis.On(cluster.Site(site)), cluster.Dir(site)); err != nil {
				t.Error(err)
				return
			}
			t.Cleanup(func() { _ = copies[i].Close() })
		})
	}
	if opening.Wait(); t.Failed() {
		t.FailNow()
	}
	return copies
}

func TestPowerCut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cluster := isistest.New(t, 3, isistest.Durable())
		before := openCopies(t, cluster, 0, 1, 2)
		if err := before[0].Put(t.Context(), "colour", "green"); err != nil {
			t.Fatal(err)
		}

		cluster.Crash(0, 1, 2)
		for _, d := range before {
			_ = d.Close() // frees its directory, as the death of a real process would
		}
		cluster.Restart(1)
		cluster.Restart(2)
		if got, _, err := openCopies(t, cluster, 1, 2)[0].Get(t.Context(), "colour"); got != "green" || err != nil {
			t.Errorf("without a, b has colour = %q, %v", got, err)
		}
	})
}
