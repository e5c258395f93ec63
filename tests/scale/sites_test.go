//go:build linux && faults

package scale

import (
	"context"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/site/memnet"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

const maxSites = 64

// openSite starts a site on a network in memory, since package isistest would not try one too many.
func openSite(t *testing.T, network *memnet.Network, i, expect int) *isis.Site {
	host := netip.AddrFrom4([4]byte{127, 0, 0, byte(i + 1)})
	cfg := isis.Config{Name: "s" + strconv.Itoa(i), Listen: host.String(), Seeds: []string{"127.0.0.1"}, Expect: expect}
	seam.SetNetwork(&cfg, network.Host(host))
	site, err := isis.Open(cfg)
	must(t, err)
	t.Cleanup(func() {
		seam.Node(site).Crash()
		must(t, site.Close())
	})
	return site
}

func TestSixtyFourSites(t *testing.T) {
	underCap(t, 1536, func(t *testing.T) { synctest.Test(t, sixtyFourSites) })
}

func sixtyFourSites(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	network, start := memnet.New(0), time.Now()
	lap := func(what string) {
		t.Helper()
		cpu, _ := spent()
		t.Logf("%s after %v of fake time; %v of CPU time so far", what, time.Since(start), time.Duration(cpu))
		start = time.Now()
	}
	var sites []*isis.Site
	for i := range maxSites {
		sites = append(sites, openSite(t, network, i, maxSites))
	}
	for _, site := range sites {
		must(t, site.Ready(ctx))
	}
	lap("formed")

	var failures sync.WaitGroup
	members := make([]*isis.Process, maxSites)
	enrol := func(i int) {
		var err error
		if members[i], err = sites[i].Attach("member"); err == nil {
			_, err = members[i].Join(ctx, "g", isis.Handler{
				Message: func(_ context.Context, m *isis.Message) { _ = m.Reply(nil) }, // the caller counts them
				View:    func(_ context.Context, v isis.View) { failures.Add(-len(v.Failed)) },
			})
		}
		if err != nil {
			t.Error(err)
		}
	}
	answering := func(want int) {
		replies, err := members[0].Call(ctx, isis.ABCAST, toG, nil, isis.All)
		if must(t, err); len(replies) != want || len(sites[0].Status().Sites) != want {
			t.Fatalf("%d members of %d sites answered, want %d", len(replies), len(sites[0].Status().Sites), want)
		}
	}
	var joins sync.WaitGroup
	for i := range sites {
		joins.Go(func() { enrol(i) })
	}
	joins.Wait()
	answering(maxSites)
	lap("joined")

	view := sites[0].Status().View
	err := openSite(t, network, maxSites, 0).Ready(ctx)
	if err == nil || !strings.Contains(err.Error(), "already has 64 sites") || time.Since(start) > 5*time.Second {
		t.Fatalf("after %v, the 65th site got %v", time.Since(start), err)
	}
	if now := sites[0].Status().View; now != view {
		t.Errorf("the refusal moved the cluster from view %d to %d", view, now)
	}
	lap("refused")

	const victim = maxSites / 2
	failures.Add(maxSites - 1)
	seam.Node(sites[victim]).Crash()
	failures.Wait()
	answering(maxSites - 1)
	lap("removed a site")

	sites[victim] = openSite(t, network, maxSites+1, 0)
	enrol(victim)
	answering(maxSites)
	lap("replaced it")
	for _, site := range sites {
		seam.Node(site).Pause(true) // so that none sees the others end
	}
}
