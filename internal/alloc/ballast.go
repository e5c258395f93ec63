package alloc

import (
	"sync"
	"weak"
)

// ballastSize is about the garbage that a small program makes between two collections. More is faster, up to the
// 64 MiB that a site under full load may take.
const ballastSize = 28 << 20

// Ballast paces the garbage collector. A program with little else on its heap would collect, and return pages to the
// system, every few milliseconds, which costs over half of the throughput. It is never touched, so it is heap but as a
// rule not resident memory.
type Ballast struct{ weight []byte }

var shared struct {
	sync.Mutex
	weak.Pointer[Ballast]
}

// TakeBallast gives all its callers the same one, which goes when the last lets go of it.
func TakeBallast() *Ballast {
	shared.Lock()
	defer shared.Unlock()
	b := shared.Value()
	if b == nil {
		b = &Ballast{weight: Uncleared(ballastSize)}
		shared.Pointer = weak.Make(b)
	}
	return b
}
