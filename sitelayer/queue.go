package sitelayer

import "github.com/isis-go/toolkit/internal/invariant"

// queue is a ring, so that a steady flow allocates nothing.
type queue[T any] struct {
	ring      []T // its length is zero or a power of two
	head, len int
}

// idleRing is the largest ring that an empty queue keeps.
const idleRing = 1024

func (q *queue[T]) at(i int) *T { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

func (q *queue[T]) push(item T) {
	if q.len == len(q.ring) {
		ring := make([]T, max(2, 2*q.len))
		n := copy(ring, q.ring[q.head:])
		copy(ring[n:], q.ring[:q.head])
		q.ring, q.head = ring, 0
	}
	*q.at(q.len) = item
	q.len++
}

func (q *queue[T]) pop() T {
	invariant.Check(q.len > 0, "an empty queue is popped")
	var none T
	item := *q.at(0)
	*q.at(0) = none
	q.head, q.len = (q.head+1)&(len(q.ring)-1), q.len-1
	if q.len == 0 && len(q.ring) > idleRing {
		*q = queue[T]{}
	}
	return item
}
