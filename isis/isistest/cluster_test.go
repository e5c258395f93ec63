package isistest_test

import (
	"errors"
	"math/rand/v2"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func expect(t *testing.T, c *isistest.Cluster, site int, state isis.SiteState, sites int) {
	t.Helper()
	if s := c.Site(site).Status(); s.State != state || len(s.Sites) != sites {
		t.Fatalf("want %s among %d sites, got %+v", state, sites, s)
	}
}

func attach(t *testing.T, site *isis.Site) *isis.Process {
	t.Helper()
	p, err := site.Attach("p")
	if err == nil {
		_, err = p.Join(t.Context(), "g", isis.Handler{})
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestEachFaultAndItsRepair(t *testing.T) {
	type cluster = *isistest.Cluster
	for name, f := range map[string]struct {
		fault, repair func(cluster)
		ends          error
	}{
		"crash":     {func(c cluster) { c.Crash(0) }, func(c cluster) { c.Restart(0) }, isis.ErrClosed},
		"close":     {func(c cluster) { _ = c.Site(0).Close() }, func(c cluster) { c.Restart(0) }, isis.ErrClosed},
		"partition": {func(c cluster) { c.Partition(0) }, cluster.Heal, isis.ErrExcluded},
		"firewall":  {func(c cluster) { c.Firewall(0) }, cluster.Heal, isis.ErrExcluded},
		"pause":     {func(c cluster) { c.Pause(0) }, func(c cluster) { c.Resume(0) }, isis.ErrExcluded},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := isistest.New(t, 3)
				victim, survivor := attach(t, c.Site(0)), attach(t, c.Site(1))
				f.fault(c)
				c.Settle()
				expect(t, c, 1, isis.Primary, 2)
				f.repair(c)
				c.Settle()
				expect(t, c, 0, isis.Primary, 3)
				if !errors.Is(victim.Err(), f.ends) || survivor.Err() != nil {
					t.Fatal(victim.Err(), survivor.Err())
				}
				attach(t, c.Site(0))
			})
		})
	}
}

func TestATotalPartitionExcludesNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.Latency(time.Millisecond))
		view := c.Site(0).Status().View
		c.Partition(0)
		c.Cut(1, 2)
		time.Sleep(time.Minute)
		expect(t, c, 1, isis.Stalled, 3)
		c.Heal()
		if c.Settle(); c.Site(0).Status().View != view {
			t.Fatalf("%+v", c.Site(0).Status())
		}
	})
}

func TestSettleOutlastsTheWaitOfAFlappingSite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		var took time.Duration
		for range 6 {
			c.Partition(2)
			c.Settle()
			c.Heal()
			healed := time.Now()
			c.Settle()
			took = time.Since(healed)
		}
		if took < time.Minute || took > time.Minute+5*time.Second {
			t.Fatalf("the last readmission took %v", took)
		}
	})
}

func TestTotalFailure(t *testing.T) {
	for _, durable := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			var opts []isistest.Option
			if durable {
				opts = append(opts, isistest.Durable())
			}
			c := isistest.New(t, 3, opts...)
			view, dir := c.Site(0).Status().View, c.Dir(0)
			c.Crash(0, 1, 2)
			for i := range 3 {
				c.Restart(i)
			}
			c.Settle()
			if s := c.Site(0).Status(); durable && s.View <= view {
				t.Fatalf("the views began again: %+v", s)
			}
			attach(t, c.Site(0))
			c.Close()
			if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) {
				t.Fatal("the directory was left:", err)
			}
		})
	}
}

// Faults that leave a majority, with repairs that come at any moment.
func TestRandomFaultsAlwaysSettle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 5, isistest.Latency(time.Millisecond))
		random := rand.New(rand.NewPCG(1, 2))
		for range 30 {
			sites := random.Perm(5)
			for _, site := range sites[:2] {
				switch random.IntN(4) {
				case 0:
					c.Restart(site)
				case 1:
					c.Partition(site)
				case 2:
					c.Pause(site)
				case 3:
					c.Cut(site, sites[2])
				}
				time.Sleep(time.Duration(random.Int64N(1 << (22 + random.IntN(12)))))
			}
			c.Heal()
			c.Resume(sites[0])
			c.Resume(sites[1])
			c.Settle()
			expect(t, c, sites[0], isis.Primary, 5)
		}
	})
}

func TestZeroOptionsMeanNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		expect(t, isistest.New(t, 2, isistest.Option{}, isistest.Configure(nil)), 0, isis.Primary, 2)
	})
}
