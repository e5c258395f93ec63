// Package router carries IP packets between TUN devices, and gives each direction of each link a delay, a bandwidth, a
// queue and a loss rate. It stands in for netem, which not every kernel has.
package router

import (
	"math/rand/v2"
	"time"
)

// Rate is a bandwidth, in bits a second.
type Rate int64

// Units of Rate.
const (
	Kbit Rate = 1e3
	Mbit Rate = 1e6
	Gbit Rate = 1e9
)

// Shape describes one direction of a link. The zero value carries nothing.
type Shape struct {
	Delay time.Duration // from a packet's last bit being sent to its arrival
	Rate  Rate
	Queue time.Duration // a packet that would wait longer for its turn is dropped
	Loss  float64       // the share of packets that vanish, after using their bandwidth
}

type packet struct {
	data []byte
	due  time.Duration
}

// link is one direction. It has no clock: times count from any fixed instant. It holds no more than its rate carries
// in its queue's time and its delay.
type link struct {
	shape  Shape
	random *rand.Rand
	free   time.Duration // when it will have sent all that it has accepted
	flying []packet      // in order of arrival
}

// offer reports whether the packet will arrive. If so, the link keeps data until then.
func (l *link) offer(now time.Duration, data []byte) bool {
	turn := max(now, l.free)
	if l.shape.Rate <= 0 || turn-now > l.shape.Queue {
		return false
	}
	l.free = turn + time.Duration(int64(len(data))*8*int64(time.Second)/int64(l.shape.Rate))
	if l.random.Float64() < l.shape.Loss {
		return false
	}
	l.flying = append(l.flying, packet{data, l.free + l.shape.Delay})
	return true
}

// next tells when the first packet arrives. None overtakes it, even if the delay has been shortened.
func (l *link) next() (due time.Duration, ok bool) {
	if len(l.flying) == 0 {
		return 0, false
	}
	return l.flying[0].due, true
}

// take removes the first packet, if it has arrived.
func (l *link) take(now time.Duration) (p packet, ok bool) {
	if due, ok := l.next(); !ok || due > now {
		return packet{}, false
	}
	p, l.flying = l.flying[0], l.flying[1:]
	return p, true
}
