// Package pulse wakes goroutines that wait for something to change.
package pulse

import "sync/atomic"

// Pulse is ready for use as a zero value, and costs next to nothing while nobody waits.
type Pulse struct{ next atomic.Pointer[chan struct{}] }

// Next returns a channel that the next Fire closes. Take it before looking at what may change.
func (p *Pulse) Next() <-chan struct{} {
	for {
		if ch := p.next.Load(); ch != nil {
			return *ch
		}
		if ch := make(chan struct{}); p.next.CompareAndSwap(nil, &ch) {
			return ch
		}
	}
}

// Fire wakes those who wait.
func (p *Pulse) Fire() {
	if ch := p.next.Swap(nil); ch != nil {
		close(*ch)
	}
}

// Nudge wakes the one reader of a channel with room for one signal.
func Nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
