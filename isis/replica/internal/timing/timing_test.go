package timing

import (
	"testing"
	"time"
)

func TestEachBucketCountsWhatIsUpToItsBound(t *testing.T) {
	durations := []time.Duration{0, shortest, shortest + 1, 2 * shortest, 2*shortest + 1, time.Second, time.Hour}
	var h Histogram
	var total time.Duration
	for _, d := range durations {
		h.Add(d)
		total += d
	}
	count, sum := h.Read(func(upTo time.Duration, got uint64) {
		var want uint64
		for _, d := range durations {
			if d <= upTo {
				want++
			}
		}
		if got != want {
			t.Errorf("up to %v: %d, want %d", upTo, got, want)
		}
	})
	if count != uint64(len(durations)) || sum != total {
		t.Errorf("the totals are %d and %v", count, sum)
	}
}
