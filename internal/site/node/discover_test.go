package node_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

func TestAnyOneSeedLeadsToAll(t *testing.T) {
	rounds := 200 // in about one of which a rumour misses a site
	if testing.Short() {
		rounds = 3
	}
	for range rounds {
		inWorld(t, func(w world) {
			sites := []*isis.Site{w.open(1, isis.Config{})}
			for host := 2; host <= 6; host++ {
				sites = append(sites, w.open(host, isis.Config{Seeds: seeds(host - 1)}))
			}
			together(w.T, 3*time.Second, sites...)
		})
	}
}

func TestSixteenSitesStartAtOnce(t *testing.T) {
	inWorld(t, func(w world) {
		var sites []*isis.Site
		for host := 16; host > 0; host-- {
			sites = append(sites, w.open(host, isis.Config{Seeds: seeds(1, 2, 3), Expect: 9}))
		}
		together(w.T, 3*time.Second, sites...)
	})
}

func TestASeedNameThatHangsOrMoves(t *testing.T) {
	inWorld(t, func(w world) {
		w.SetName("seed", ip(9))
		first := w.open(1, isis.Config{})
		second := w.open(2, isis.Config{Seeds: []string{"hangs", "seed"}})
		time.Sleep(20 * time.Second)
		mustContain(w.T, second.Status().Explanation, "hangs:7400: the name does not resolve", "192.0.2.9:7400: connection refused")
		w.SetName("seed", ip(9), ip(1))
		together(w.T, 3*time.Second, first, second)
		m := join(w.T, second)
		m.cast(w.T, "hello")
		m.expect(w.T, "hello")
	})
}

func TestASiteReturnsAtANewAddress(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		w.Cut([2]netip.Addr{ip(3), ip(1)}, [2]netip.Addr{ip(3), ip(2)}) // so that nobody sees it die
		seam.Node(sites[2]).Crash()
		sites[2] = w.open(4, isis.Config{Name: "s3", Seeds: seeds(2)})
		together(w.T, 5*time.Second, sites...)
		mustContain(w.T, sites[0].Status().Sites, "192.0.2.4:7400")
	})
}

func TestAnExcludedSiteWithNoSeedsFindsItsWayBack(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		old := join(w.T, sites[0])
		w.Cut([2]netip.Addr{ip(1), ip(2)}, [2]netip.Addr{ip(1), ip(3)})
		time.Sleep(5 * time.Minute)
		_, err := old.Quorum()
		if s := sites[0].Status(); s.State != isis.Stalled || !errors.Is(err, isis.ErrNoQuorum) {
			w.Fatalf("%v, %+v", err, s)
		}
		w.Heal()
		healed := time.Now()
		if <-old.Done(); !errors.Is(old.Err(), isis.ErrExcluded) {
			w.Fatal(old.Err())
		}
		fresh := join(w.T, sites[0]) // with no polling
		fresh.cast(w.T, "back")
		fresh.expect(w.T, "back")
		together(w.T, 5*time.Second-time.Since(healed), sites...)
		if s := sites[0].Status(); s.Counters.Exclusions != 1 || sites[0].Err() != nil {
			w.Fatalf("%+v", s)
		}
	})
}

func TestARestartedSeedFoundsNothingWhileAMemberIsInReach(t *testing.T) {
	inWorld(t, func(w world) {
		cfg := isis.Config{Seeds: seeds(1, 2, 3), Expect: 2}
		sites := []*isis.Site{w.open(1, cfg), w.open(2, cfg), w.open(3, cfg)}
		together(w.T, 3*time.Second, sites...)
		seam.Node(sites[1]).Pause(true)
		seam.Node(sites[0]).Crash()
		seam.Node(sites[1]).Crash()
		w.Cut([2]netip.Addr{ip(3), ip(1)}, [2]netip.Addr{ip(3), ip(2)}) // the member is only slow to answer
		a, b := w.open(1, cfg), w.open(2, cfg)
		time.Sleep(500 * time.Millisecond)
		w.Heal()
		time.Sleep(time.Minute)
		if a.Status().State != isis.Joining || b.Status().State != isis.Joining {
			w.Fatalf("%+v", a.Status())
		}
	})
}

func TestMismatchesAreNamedInBothLogs(t *testing.T) {
	for cause, newcomer := range map[string]isis.Config{
		"cluster names differ": {Cluster: "other", Secret: secret("hush")},
		"secrets differ":       {Secret: secret("mute")},
		"has a secret":         {},
	} {
		inWorld(t, func(w world) {
			log, residentLog := observed()
			resident := w.open(1, isis.Config{Secret: secret("hush"), Logger: log})
			log, newcomerLog := observed()
			newcomer.Seeds, newcomer.Logger = seeds(1), log
			site := w.open(2, newcomer)
			ctx, cancel := context.WithTimeout(w.Context(), 5*time.Second)
			defer cancel()
			err := site.Ready(ctx)
			if !errors.Is(err, context.DeadlineExceeded) || !errors.Is(err, isis.ErrNoQuorum) || len(resident.Status().Sites) != 1 {
				w.Fatal(err, resident.Status())
			}
			for _, text := range []string{err.Error(), residentLog(), newcomerLog(), fmt.Sprint(site.Status())} {
				if mustContain(w.T, text, cause); strings.Contains(text, "hush") || strings.Contains(text, "mute") {
					w.Fatal("a secret shows:", text)
				}
			}
		})
	}
}

func TestASeparateFoundingIsNamedByTheEndThatWasDialledToo(t *testing.T) {
	inWorld(t, func(w world) {
		log, diallerLog := observed()
		together(w.T, 5*time.Second, w.open(1, isis.Config{Seeds: seeds(2), Expect: 2, Logger: log}), w.open(3, isis.Config{Seeds: seeds(1), Expect: 2}))
		// The stranger founds at once, between two dials.
		log, strangerLog := observed()
		w.open(2, isis.Config{FailAfter: 100 * time.Millisecond, Logger: log})
		<-time.After(5 * time.Second)
		mustContain(w.T, diallerLog(), "founded or forced separately")
		mustContain(w.T, strangerLog(), "founded or forced separately")
	})
}

func TestASecondSiteWithOneNameIsRefused(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		view := sites[0].Status().View
		twin := w.open(4, isis.Config{Name: "s2", Seeds: seeds(1)})
		ctx, cancel := context.WithTimeout(w.Context(), time.Minute)
		defer cancel()
		if err := twin.Ready(ctx); !errors.Is(err, isis.ErrClosed) {
			w.Fatal(err)
		}
		<-twin.Done()
		mustContain(w.T, twin.Err(), "refused", "name")
		if together(w.T, time.Second, sites...); sites[0].Status().View != view {
			w.Fatal("the view changed")
		}
	})
}
