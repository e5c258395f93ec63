package router

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

// perMs sends a packet of 1,000 bytes in a millisecond.
const perMs = 8 * Mbit

func newLink(s Shape) *link { return &link{shape: s, random: rand.New(rand.NewPCG(1, 2))} }

func burst(l *link, now time.Duration, packets int) (accepted int) {
	for range packets {
		if l.offer(now, make([]byte, 1000)) {
			accepted++
		}
	}
	return accepted
}

// arrivals empties the link as a router does, and checks that no packet can be had early.
func arrivals(t *testing.T, l *link, want ...time.Duration) {
	t.Helper()
	var got []time.Duration
	var now time.Duration
	for due, ok := l.next(); ok; due, ok = l.next() {
		if _, ok := l.take(due - 1); ok {
			t.Fatalf("a packet arrived before %v", due)
		}
		now = max(now, due)
		if _, ok := l.take(now); !ok {
			t.Fatalf("no packet arrived at %v", now)
		}
		got = append(got, now)
	}
	if !slices.Equal(got, want) {
		t.Errorf("packets arrived at %v, want %v", got, want)
	}
}

func TestPacketsTakeTurnsAndThenTravelTogether(t *testing.T) {
	l := newLink(Shape{Delay: 20 * ms, Rate: perMs, Queue: time.Second})
	burst(l, 0, 3)
	arrivals(t, l, 21*ms, 22*ms, 23*ms)
}

func TestIdleTimeIsNotSavedUp(t *testing.T) {
	l := newLink(Shape{Rate: perMs, Queue: time.Second})
	burst(l, 0, 1)
	burst(l, 100*ms, 2)
	arrivals(t, l, 1*ms, 101*ms, 102*ms)
}

func TestFullQueueDropsTheTail(t *testing.T) {
	l := newLink(Shape{Delay: 100 * ms, Rate: perMs, Queue: 2 * ms})
	burst(l, 0, 10)
	burst(l, 1*ms, 10)
	arrivals(t, l, 101*ms, 102*ms, 103*ms, 104*ms)
}

func TestOverloadGetsTheRate(t *testing.T) {
	l, carried := newLink(Shape{Rate: Gbit, Queue: 20 * ms}), 0
	data := make([]byte, 62500) // half a millisecond
	for now := time.Duration(0); now <= time.Second; now += ms / 10 {
		l.offer(now, data)
		if p, ok := l.take(now); ok {
			carried += 8 * len(p.data)
		}
		if len(l.flying) > 41 {
			t.Fatalf("the link holds %d packets at %v", len(l.flying), now)
		}
	}
	if Rate(carried) != Gbit {
		t.Errorf("carried %d bits in a second", carried)
	}
}

func TestLostPacketsUseBandwidth(t *testing.T) {
	l := newLink(Shape{Rate: perMs, Queue: 9999 * ms, Loss: 0.3})
	if n := burst(l, 0, 20000); n < 6800 || n > 7200 {
		t.Errorf("%d packets arrive, of the 10,000 that fit the queue", n)
	}
}

func TestNewShapeSparesPacketsInFlight(t *testing.T) {
	l := newLink(Shape{Delay: 100 * ms, Rate: perMs, Queue: time.Second})
	burst(l, 0, 1)
	l.shape = Shape{}
	if burst(l, 1*ms, 1) != 0 {
		t.Error("a cut link took a packet")
	}
	l.shape = Shape{Delay: ms, Rate: perMs / 2, Queue: time.Second}
	burst(l, 2*ms, 1)
	burst(l, 200*ms, 1)
	arrivals(t, l, 101*ms, 101*ms, 203*ms)
}
