package bcast

import (
	"container/heap"

	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/port"
)

// party is one local process on one label. Each has its own priority queue, its own past and its own casts that wait to
// leave, so that no process waits for a message which is neither for it nor before one of its own.
type party struct {
	process *process
	label   *label
	index   int // in label.parties

	stirred, loaded, heldBack bool // it is in label.stirred, label.loaded, Layer.heldBack

	queue priorityQueue
	// delivered is the priority of the last ordered message to be delivered. It never falls: that is total order.
	delivered priority

	past past
	// A Flush or GBCAST already waits for what this names, as far as it had entered BUF by then.
	flushed   past
	flushedAt position

	unsent        []*message // casts that may not leave yet
	unsentABCASTs int        // how many of those are ABCASTs
	unfinal       int        // its ordered messages with no final priority yet
	unfinalSites  siteSet    // where all of those went
	lane          Lane       // of its large bodies; zero until it has sent one
}

// slot is a message's place in one party's priority queue.
type slot struct {
	message   *message
	party     *party
	groups    []string // through which it comes
	place     int      // in the heap
	delivered bool
}

func (q *label) partyOf(p *process) *party {
	found := p.parties[q]
	if found == nil {
		if p.parties == nil {
			p.parties = map[*label]*party{}
		}
		found = &party{process: p, label: q, index: len(q.parties)}
		p.parties[q], q.parties = found, append(q.parties, found)
	}
	return found
}

// quit takes the party of a process that has ended out of its label.
func (p *party) quit() {
	q := p.label
	last := len(q.parties) - 1
	q.parties[p.index], q.parties[last].index = q.parties[last], p.index
	q.parties[last], q.parties = nil, q.parties[:last]
}

func (p *party) stir() {
	if !p.stirred {
		p.stirred, p.label.stirred = true, append(p.label.stirred, p)
	}
}

func (p *party) push(s *slot) {
	heap.Push(&p.queue, s)
	p.label.pending++
	p.stir()
}

// resort follows a rise of the message's priority.
func (s *slot) resort() {
	if !s.delivered {
		heap.Fix(&s.party.queue, s.place)
		s.party.stir()
	}
}

// serve delivers from the head of the party's queue, as far as the messages are deliverable.
func (l *Layer) serve(p *party) {
	for len(p.queue) > 0 && p.queue[0].message.deliverable() {
		if m := p.queue[0].message; m.ordered {
			invariant.Check(m.priority >= p.delivered, "an ABCAST is delivered after one with a higher priority")
			p.delivered = m.priority
		}
		l.deliverSlot(p.queue[0])
	}
}

func (l *Layer) deliverSlot(s *slot) {
	m, p := s.message, s.party
	heap.Remove(&p.queue, s.place)
	p.label.pending--
	l.inherit(p, m)
	l.handOverSlot(s)
}

func (l *Layer) handOverSlot(s *slot) {
	m, p := s.message, s.party.process
	s.delivered = true
	p.queued -= port.CostOf(m.Payload)
	l.judgeLoad(p)
	m.delivery = l.handOver(&m.cast, p, s.groups, m.delivery)
}

// queued returns the messages that some local process has yet to deliver.
func (l *Layer) queued() map[messageID]*message {
	all := map[messageID]*message{}
	for _, q := range l.labels {
		for _, p := range q.parties {
			for _, s := range p.queue {
				all[s.message.id] = s.message
			}
		}
	}
	return all
}

// priorityQueue is a heap with the lowest priority first.
type priorityQueue []*slot

func (h priorityQueue) Len() int           { return len(h) }
func (h priorityQueue) Less(i, j int) bool { return h[i].message.priority < h[j].message.priority }

func (h priorityQueue) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *priorityQueue) Push(x any) {
	s := x.(*slot)
	s.place = len(*h)
	*h = append(*h, s)
}

func (h *priorityQueue) Pop() any {
	last := len(*h) - 1
	s := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return s
}
