package bcast

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/port"
)

// generation counts the unstable messages that this site took in between two calls of Flush (§4.5). A Flush waits for
// all of the site's earlier messages, which include all that its process sent or delivered and their predecessors.
type generation struct {
	unstable int
	flusher  *process // whose Flush ended it
	ticket   port.Ticket
}

func (l *Layer) track(m *message) {
	m.generation = l.generations[len(l.generations)-1]
	m.generation.unstable++
}

func (l *Layer) untrack(m *message) {
	invariant.Check(m.generation.unstable > 0, "a Flush has lost count of the unstable messages")
	m.generation.unstable--
	l.answerFlushes()
}

func (l *Layer) flush(p *process, ticket port.Ticket) {
	last := l.generations[len(l.generations)-1]
	invariant.Check(last.flusher == nil, "two calls of Flush end one generation")
	last.flusher, last.ticket = p, ticket
	l.generations = append(l.generations, &generation{})
	l.answerFlushes()
}

func (l *Layer) answerFlushes() {
	for len(l.generations) > 1 && l.generations[0].unstable == 0 {
		g := shift(&l.generations)
		l.notify(g.flusher, &port.Flushed{Ticket: g.ticket})
	}
}
