package isistest_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

const ms = time.Millisecond

func TestEachLinkHasItsLatency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.LinkLatency(2, 0, 300*ms), isistest.Latency(ms), isistest.LinkLatency(1, 2, 0))
		var procs []*isis.Process
		for i := range c.Len() {
			p, err := c.Site(i).Attach("p", isis.OnDirect(func(_ context.Context, m *isis.Message) { _ = m.Reply(nil) }))
			if err != nil {
				t.Fatal(err)
			}
			procs = append(procs, p)
		}
		wantRoundTrips := func(want ...time.Duration) {
			t.Helper()
			var got []time.Duration
			for i, p := range procs {
				time.Sleep(2 * time.Second)
				start, next := time.Now(), isis.ToProcess(procs[(i+1)%len(procs)].ID())
				if _, err := p.Call(t.Context(), isis.CBCAST, next, nil, isis.All); err != nil {
					t.Fatal(err)
				}
				got = append(got, time.Since(start))
			}
			if !slices.Equal(got, want) {
				t.Errorf("the round trips take %v, want %v", got, want)
			}
		}
		wantRoundTrips(2*ms, 0, 600*ms)
		c.SetLatency(0, 2, 5*ms)
		c.SetLatency(1, 0, 400*ms)
		c.Heal()
		wantRoundTrips(800*ms, 0, 10*ms)
	})
}

func TestSettleWaitsForFarSites(t *testing.T) {
	for _, far := range []time.Duration{100 * ms, 400 * ms} {
		for victim := range 3 {
			synctest.Test(t, func(t *testing.T) {
				c := isistest.New(t, 3, isistest.LinkLatency(0, 1, far), isistest.LinkLatency(0, 2, far))
				c.Crash(victim)
				c.Settle()
				expect(t, c, (victim+1)%3, isis.Primary, 2)
				c.Restart(victim)
				c.Settle()
				expect(t, c, victim, isis.Primary, 3)
				c.Partition(victim)
				c.Settle()
				expect(t, c, (victim+2)%3, isis.Primary, 2)
				c.Heal()
				c.Settle()
				expect(t, c, victim, isis.Primary, 3)
			})
		}
	}
}

func TestASenselessLinkIsRefused(t *testing.T) {
	for opt, want := range map[*isistest.Option]string{
		new(isistest.LinkLatency(1, 1, ms)):  "not 1 and 1",
		new(isistest.LinkLatency(0, 3, ms)):  "sites 0 to 2",
		new(isistest.LinkLatency(-1, 0, ms)): "sites 0 to 2",
		new(isistest.LinkLatency(0, 1, -ms)): "negative",
	} {
		if _, err := isistest.Start(3, *opt); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}
