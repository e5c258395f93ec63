package bcast

import (
	"container/heap"

	"github.com/isis-go/toolkit/internal/invariant"
)

// label is one ordering domain. It exists only while it has a message in flight.
type label struct {
	name   string
	queue  priorityQueue // addressed to this site, and not yet delivered
	newest *message      // of the paper's BUF: the unstable CBCASTs and final priorities known here, in causal order
	lines  []*line       // arrivals that cannot be accepted yet, by the site that sent them
	stored int           // how many of its messages are in Layer.store

	// delivered is the priority of the last ordered message to be delivered. It never falls: that is total order.
	delivered priority

	unsent        []*message // own casts that may not leave yet
	unsentABCASTs int        // how many of those are ABCASTs
	unfinal       int        // own ordered messages with no final priority yet
	unfinalSites  siteSet    // where all of those went
}

func (l *Layer) label(name string) *label {
	q := l.labels[name]
	if q == nil {
		q = &label{name: name}
		l.labels[name] = q
	}
	return q
}

// advance does all that a change to the label has made possible.
func (l *Layer) advance(q *label) {
	invariant.Check(l.step != failureFlush, "a label moves during a failure flush")
	l.acceptWaiting(q)
	l.sendUnsent(q)
	for len(q.queue) > 0 && q.queue[0].deliverable() {
		m := heap.Pop(&q.queue).(*message)
		if m.ordered {
			invariant.Check(m.priority >= q.delivered, "an ABCAST is delivered after one with a higher priority")
			q.delivered = m.priority
		}
		l.deliver(&m.cast)
	}
	if len(q.queue) == 0 && q.stored == 0 && len(q.lines) == 0 && len(q.unsent) == 0 {
		invariant.Check(q.newest == nil && q.unfinal == 0 && q.unsentABCASTs == 0, "an idle label still counts a message")
		delete(l.labels, q.name)
	}
}

func (l *Layer) advanceAll() {
	if l.step == failureFlush {
		return
	}
	for _, name := range sortedKeys(l.labels) {
		l.advance(l.labels[name])
	}
}

// hold stores a message whose predecessors are all held here or stable, and queues it if this site is a destination.
func (l *Layer) hold(q *label, m *message) {
	invariant.Check(!m.detached, "a message is held without its body")
	l.keep(q, m)
	if m.sites.has(l.self) {
		heap.Push(&q.queue, m)
		l.charge(&m.cast)
	}
}

// raise lifts an undeliverable message to at least the given priority. It is in the priority queue unless this site
// only sent it.
func (l *Layer) raise(q *label, m *message, p priority) {
	invariant.Check(m.ordered && !m.final, "a final priority is changed")
	l.observe(p)
	if p <= m.priority {
		return
	}
	m.priority = p
	if m.sites.has(l.self) {
		invariant.Check(m.place < len(q.queue) && q.queue[m.place] == m, "an undeliverable message has left its queue")
		heap.Fix(&q.queue, m.place)
	}
}

// priorityQueue is a heap with the lowest priority first.
type priorityQueue []*message

func (h priorityQueue) Len() int           { return len(h) }
func (h priorityQueue) Less(i, j int) bool { return h[i].priority < h[j].priority }

func (h priorityQueue) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *priorityQueue) Push(x any) {
	m := x.(*message)
	m.place = len(*h)
	*h = append(*h, m)
}

func (h *priorityQueue) Pop() any {
	last := len(*h) - 1
	m := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return m
}
