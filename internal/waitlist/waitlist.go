// Package waitlist finds the oldest waiter that is ready, without trying those that the latest changes cannot concern.
//
// A waiter names by keys the conditions that it waits for, and is ready exactly when one of them holds. Waiters that
// give the same key wait for the same condition. So when the oldest of them is not ready, the condition does not hold,
// and none of them is tried for its sake until a change wakes that key again.
package waitlist

import (
	"container/heap"
	"container/list"
	"iter"
)

// List holds waiters in the order in which they came. The zero value is empty, and must not be copied once used.
type List[T any] struct {
	all   list.List // of *Waiter[T], as are all the lists here
	added uint64

	conditions condition[T] // the root of a tree, with one level for each part of a key
	woken      byOldest[T]  // the conditions that may hold

	keyless list.List
	untried *list.Element // the oldest keyless waiter that has not been tried since the last change
}

// Waiter is a place in a List.
type Waiter[T any] struct {
	Value T

	age     uint64 // lower is older
	inAll   *list.Element
	keyless *list.Element
	places  []place[T]
}

// place is where a waiter stands in the queue of one condition.
type place[T any] struct {
	condition *condition[T]
	element   *list.Element
}

func waiterAt[T any](e *list.Element) *Waiter[T] { return e.Value.(*Waiter[T]) }

// Len counts the waiters.
func (l *List[T]) Len() int { return l.all.Len() }

// All gives the waiters, oldest first. The one just given may be removed.
func (l *List[T]) All() iter.Seq[*Waiter[T]] {
	return func(yield func(*Waiter[T]) bool) {
		for e := l.all.Front(); e != nil; {
			w := waiterAt[T](e)
			if e = e.Next(); !yield(w) {
				return
			}
		}
	}
}

// Add appends a waiter that is not ready. One with no keys is tried after every change.
func (l *List[T]) Add(value T, keys []Key) *Waiter[T] {
	l.added++
	w := &Waiter[T]{Value: value, age: l.added}
	w.inAll = l.all.PushBack(w)
	if len(keys) == 0 {
		w.keyless = l.keyless.PushBack(w)
	}
	for _, key := range keys {
		c := l.conditions.open(key)
		w.places = append(w.places, place[T]{c, c.waiters.PushBack(w)})
	}
	return w
}

// Remove takes a waiter out, and reports whether it was still there.
func (l *List[T]) Remove(w *Waiter[T]) bool {
	if w.inAll == nil {
		return false
	}
	l.all.Remove(w.inAll)
	if w.keyless != nil {
		if l.untried == w.keyless {
			l.untried = w.keyless.Next()
		}
		l.keyless.Remove(w.keyless)
	}
	for _, p := range w.places {
		c := p.condition
		c.waiters.Remove(p.element)
		switch {
		case c.woken && c.waiters.Len() == 0:
			heap.Remove(&l.woken, c.rank)
		case c.woken:
			heap.Fix(&l.woken, c.rank)
		}
		c.prune()
	}
	w.inAll, w.keyless, w.places = nil, nil, nil
	return true
}

// Wake reports a change, which may have made true the conditions whose keys match one of these, and no others.
func (l *List[T]) Wake(keys ...Key) {
	l.untried = l.keyless.Front()
	for _, key := range keys {
		l.conditions.match(key, &l.woken)
	}
}

// WakeAll reports a change that may concern any waiter.
func (l *List[T]) WakeAll() { l.Wake(Key{}) }

// Next removes and returns the oldest waiter that is ready, or nil. Once ready gives true, it is not called again.
func (l *List[T]) Next(ready func(T) bool) *Waiter[T] {
	for {
		var w *Waiter[T]
		if len(l.woken) > 0 {
			w = l.woken[0].oldest()
		}
		if l.untried != nil && (w == nil || waiterAt[T](l.untried).age < w.age) {
			w, l.untried = waiterAt[T](l.untried), l.untried.Next()
		}
		if w == nil {
			return nil
		}
		if ready(w.Value) {
			l.Remove(w)
			return w
		}
		for _, p := range w.places {
			if p.condition.woken {
				heap.Remove(&l.woken, p.condition.rank)
			}
		}
	}
}
