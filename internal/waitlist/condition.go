package waitlist

import (
	"container/heap"
	"container/list"
)

// Key is a path that names a condition. A change's key matches a waiter's if they agree in every part that both have.
// In a waiter's key, an empty part agrees with any.
type Key = []string

// condition is the node of the tree at which one key ends.
type condition[T any] struct {
	parent   *condition[T]
	part     string // under which the parent has it
	children map[string]*condition[T]

	waiters list.List
	woken   bool
	rank    int // in List.woken, if woken
}

func (c *condition[T]) oldest() *Waiter[T] { return waiterAt[T](c.waiters.Front()) }

// open finds or makes the condition for a key below c.
func (c *condition[T]) open(key Key) *condition[T] {
	for _, part := range key {
		if c.children == nil {
			c.children = map[string]*condition[T]{}
		}
		if c.children[part] == nil {
			c.children[part] = &condition[T]{parent: c, part: part}
		}
		c = c.children[part]
	}
	return c
}

// prune drops the nodes that lead to no waiter.
func (c *condition[T]) prune() {
	for ; c.parent != nil && c.waiters.Len() == 0 && len(c.children) == 0; c = c.parent {
		delete(c.parent.children, c.part)
	}
}

// match adds to woken the conditions at or below c that the rest of a change's key matches.
func (c *condition[T]) match(rest Key, woken *byOldest[T]) {
	if c == nil {
		return
	}
	if c.waiters.Len() > 0 && !c.woken {
		heap.Push(woken, c)
	}
	if len(rest) == 0 {
		for _, child := range c.children {
			child.match(nil, woken)
		}
		return
	}
	c.children[""].match(rest[1:], woken)
	if rest[0] != "" {
		c.children[rest[0]].match(rest[1:], woken)
	}
}

// byOldest is a heap of conditions that have waiters, with that of the oldest waiter on top.
type byOldest[T any] []*condition[T]

func (h byOldest[T]) Len() int           { return len(h) }
func (h byOldest[T]) Less(i, j int) bool { return h[i].oldest().age < h[j].oldest().age }

func (h byOldest[T]) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].rank, h[j].rank = i, j
}

func (h *byOldest[T]) Push(x any) {
	c := x.(*condition[T])
	c.woken, c.rank = true, len(*h)
	*h = append(*h, c)
}

func (h *byOldest[T]) Pop() any {
	last := len(*h) - 1
	c := (*h)[last]
	(*h)[last], *h, c.woken = nil, (*h)[:last], false
	return c
}
