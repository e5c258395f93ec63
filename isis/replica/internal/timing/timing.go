// Package timing counts durations in buckets, without a lock.
package timing

import (
	"math/bits"
	"sync/atomic"
	"time"
)

// Each bucket reaches twice as far as the one before, the last to 26 seconds.
const (
	shortest = 50 * time.Microsecond
	buckets  = 20
)

// Histogram is ready as it is, and safe for concurrent use.
type Histogram struct {
	counts [buckets + 1]atomic.Uint64 // the last has those beyond every bucket
	sum    atomic.Int64
}

// Add counts one duration.
func (h *Histogram) Add(d time.Duration) {
	h.counts[min(buckets, bits.Len64(uint64(max(d-1, 0)/shortest)))].Add(1)
	h.sum.Add(int64(d))
}

// Read gives each bucket's bound, with the number of durations up to that, and returns the totals.
func (h *Histogram) Read(bucket func(upTo time.Duration, count uint64)) (count uint64, sum time.Duration) {
	for i := range buckets {
		count += h.counts[i].Load()
		bucket(shortest<<i, count)
	}
	return count + h.counts[buckets].Load(), time.Duration(h.sum.Load())
}
