package node

import (
	"sync"
	"weak"
)

// ballast paces the garbage collector. Bodies outlive their handlers, so every byte delivered is a byte allocated, and
// a program with little else on its heap would collect, and return pages to the system, every few milliseconds. That
// costs up to half of the throughput. The ballast is never touched, so it is heap but as a rule not resident memory.
type ballast [16 << 20]byte

var sharedBallast struct {
	sync.Mutex
	weak.Pointer[ballast]
}

// takeBallast gives all the sites of a program the same one, which goes when the last lets go of it.
func takeBallast() *ballast {
	sharedBallast.Lock()
	defer sharedBallast.Unlock()
	b := sharedBallast.Value()
	if b == nil {
		b = new(ballast)
		sharedBallast.Pointer = weak.Make(b)
	}
	return b
}
