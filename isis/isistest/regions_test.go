package isistest_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// An example to start from: two sites share a region, and the third is an ocean away. Time is virtual, so the figures
// count only the network. Run it with -v to see them.
func TestRegions(t *testing.T) {
	const near, far = time.Millisecond, 100 * time.Millisecond
	synctest.Test(t, func(t *testing.T) {
		cluster := isistest.New(t, 3,
			isistest.Latency(near), isistest.LinkLatency(0, 2, far), isistest.LinkLatency(1, 2, far))
		echo := isis.Handler{Message: func(_ context.Context, m *isis.Message) { _ = m.Reply(m.Body) }}
		var members []*isis.Process
		for i := range cluster.Len() {
			p, err := cluster.Site(i).Attach("echo")
			if err != nil {
				t.Fatal(err)
			}
			if _, err := p.Join(t.Context(), "echoes", echo); err != nil {
				t.Fatal(err)
			}
			members = append(members, p)
		}

		majorityIn := func(kind isis.Kind, opts ...isis.Option) time.Duration {
			time.Sleep(10 * time.Second) // for the sites to measure their links, and the last call to finish
			start := time.Now()
			if _, err := members[0].Call(t.Context(), kind, isis.To("echoes"), nil, isis.Majority, opts...); err != nil {
				t.Fatal(err)
			}
			return time.Since(start)
		}
		causal, total := majorityIn(isis.CBCAST), majorityIn(isis.ABCAST)
		sequenced := majorityIn(isis.ABCAST, isis.Sequenced())
		t.Logf("a majority answers a CBCAST in %v, an ABCAST in %v, and a sequenced one in %v", causal, total, sequenced)
		if causal != 2*near {
			t.Error("a CBCAST should take one round trip within the region")
		}
		if total < 2*far {
			t.Error("an ABCAST should wait for the far site")
		}
		if sequenced > 4*near {
			t.Error("a sequenced cast should not wait for the far site")
		}
	})
}
