package node_test

import (
	"context"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

func TestAFounderOfOneJoinsTheClusterAtItsSeed(t *testing.T) {
	inWorld(t, func(w world) {
		w.SetName("seed", ip(1))
		first := w.open(1, isis.Config{})
		together(w.T, time.Second, first, w.open(2, isis.Config{Seeds: []string{"seed"}, Expect: 1}))
	})
}

// The seeds know only each other, so it is for the rest to find them in time.
func TestSeedsThatRestartEmptyAreFoundBeforeTheyFound(t *testing.T) {
	for _, hosts := range [][]int{{1}, {1, 2}} {
		for _, failAfter := range []time.Duration{2 * time.Second, 10 * time.Second} {
			inWorld(t, func(w world) {
				joiner := isis.Config{Seeds: seeds(hosts...), FailAfter: failAfter}
				founder := joiner
				founder.Expect = len(hosts)
				rest := w.open(3, joiner)
				for round := range 4 {
					sites := []*isis.Site{rest}
					for _, host := range hosts {
						sites = append(sites, w.open(host, founder))
					}
					together(w.T, 3*time.Second, sites...)
					for _, seed := range sites[1:] {
						if err := seed.Close(); err != nil {
							w.Fatal(err)
						}
					}
					time.Sleep(5*time.Second + time.Duration(round)*300*time.Millisecond)
				}
			})
		}
	}
}

func TestAMajorityRecoversWithoutItsOnlySeed(t *testing.T) {
	dir := t.TempDir()
	inWorld(t, func(w world) {
		open := func(host int) *isis.Site {
			cfg := isis.Config{DataDir: fmt.Sprint(dir, "/", host)}
			if host != 1 {
				cfg.Seeds = seeds(1)
			}
			return w.open(host, cfg)
		}
		sites := []*isis.Site{open(1), open(2), open(3)}
		together(w.T, 3*time.Second, sites...)
		seam.Node(sites[1]).Pause(true)
		seam.Node(sites[2]).Pause(true)
		for _, site := range sites {
			seam.Node(site).Crash()
		}
		// A second failure during recovery must not lose the addresses either.
		for _, host := range []int{2, 3} {
			alone := open(host)
			time.Sleep(5 * time.Second)
			seam.Node(alone).Crash()
		}
		b, c := open(2), open(3)
		together(w.T, 5*time.Second, b, c)
		together(w.T, 3*time.Second, b, c, open(1))
	})
}

func TestTheAbandonedGiveWayThoughTheyInstalledLaterViews(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		w.Cut([2]netip.Addr{ip(1), ip(2)}, [2]netip.Addr{ip(1), ip(3)})
		together(w.T, 5*time.Second, sites[1:]...)
		time.Sleep(time.Second)
		plan, err := sites[0].PlanForce()
		if err != nil {
			w.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(w.Context(), time.Minute)
		defer cancel()
		if err := sites[0].ForcePrimary(ctx, plan); err != nil {
			w.Fatal(err)
		}
		w.Heal()
		if together(w.T, 5*time.Second, sites...); sites[0].Status().Counters.Exclusions != 0 {
			w.Fatal("the forced primary gave way")
		}
	})
}
