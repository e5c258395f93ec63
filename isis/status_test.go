package isis_test

import (
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
)

func TestStatusGivesEachLinksRoundTrip(t *testing.T) {
	const near, far = time.Millisecond, 100 * time.Millisecond
	inWorld(t, 3, false, func(t *testing.T, w *world) {
		check := func(hops map[string]time.Duration) {
			t.Helper()
			time.Sleep(5 * time.Second)
			got := map[string]time.Duration{}
			for _, site := range w.Site(0).Status().Sites {
				got[site.Name] = site.RoundTrip
			}
			for name, hop := range hops {
				if got[name] < 2*hop || got[name] > 3*hop {
					t.Errorf("site %s is %v away, and its round trip is %v", name, hop, got[name])
				}
			}
		}
		check(map[string]time.Duration{"a": 0, "b": near, "c": far})
		w.SetLatency(0, 1, far)
		w.SetLatency(0, 2, near)
		check(map[string]time.Duration{"a": 0, "b": far, "c": near})
	}, isistest.Latency(near), isistest.LinkLatency(0, 2, far))
}
