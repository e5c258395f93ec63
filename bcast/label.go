package bcast

import "container/heap"

// label is one ordering domain. It exists only while it has a message in flight.
type label struct {
	name   string
	queue  priorityQueue // addressed to this site, and not yet delivered
	newest *message      // of the paper's BUF: the unstable CBCASTs and final priorities known here, in causal order
	lines  []*line       // arrivals that wait, for each link
	stored int           // its messages in the store

	unsent        []*message // own casts that may not leave yet
	unsentABCASTs int
	unfinal       int     // own ordered messages with no final priority yet
	unfinalSites  siteSet // where all of those went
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
	l.acceptWaiting(q)
	l.sendUnsent(q)
	for len(q.queue) > 0 && q.queue[0].deliverable() {
		l.deliver(&heap.Pop(&q.queue).(*message).cast)
	}
	if len(q.queue) == 0 && q.stored == 0 && len(q.lines) == 0 && len(q.unsent) == 0 {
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
	l.keep(q, m)
	if m.sites.has(l.self) {
		heap.Push(&q.queue, m)
		l.charge(&m.cast)
	}
}

// raise moves a message of the priority queue, or one that is only passing through, to a later priority.
func (l *Layer) raise(q *label, m *message, p priority) {
	l.observe(p)
	if p <= m.priority {
		return
	}
	m.priority = p
	if m.sites.has(l.self) {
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
