package tuple_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/tuple"
)

// BenchmarkMatch reads tuples by a random leading key. x-10000 is the cost as a multiple of that in the small space.
func BenchmarkMatch(b *testing.B) {
	for _, kind := range []string{"shared", "private"} {
		var small float64
		for _, size := range []int{10_000, 1_000_000} {
			b.Run(fmt.Sprint(kind, "/", size), func(b *testing.B) {
				s := new(tuple.Private).Space("s")
				if kind == "shared" {
					s = open(b, isistest.New(b, 1).Site(0)).Space("s")
				}
				var outs []tuple.Op
				for key := range size {
					if outs = append(outs, tuple.Out(s, key, -key)); len(outs) == 1000 {
						do(b, tuple.Always(outs...))
						outs = nil
					}
				}
				runtime.GC() // of what filling left behind
				for b.Loop() {
					key, got := rand.IntN(size), 1
					if err := s.Rd(background, key, &got); err != nil || got != -key {
						b.Fatal(key, got, err)
					}
				}
				if cost := b.Elapsed().Seconds() / float64(b.N); size == 10_000 {
					small = cost
				} else if small > 0 {
					b.ReportMetric(cost/small, "x-10000")
				}
			})
		}
	}
}
