package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/port"
)

// generation counts the unstable messages that one Flush (§4.5) or GBCAST of a process waits for, beyond those that its
// earlier ones do: what it has cast, what it has delivered, and their predecessors. Nobody else's messages matter.
type generation struct {
	unstable int
	owner    *process
	request  port.Request // that ended it
}

// track counts a cast in its sender's latest generation.
func (p *process) track(m *message) {
	m.generation = p.latestGeneration()
	m.generation.unstable++
}

func (p *process) latestGeneration() *generation {
	if p.generation == nil {
		p.generation = &generation{owner: p}
	}
	return p.generation
}

func (g *generation) await(m *message) {
	m.awaitedBy = append(m.awaitedBy, g)
	g.unstable++
}

func (l *Layer) untrack(m *message) {
	if m.generation != nil {
		l.countDown(m.generation)
	}
	for _, g := range m.awaitedBy {
		l.countDown(g)
	}
	m.generation, m.awaitedBy = nil, nil
}

func (l *Layer) countDown(g *generation) {
	invariant.Check(g.unstable > 0, "a Flush has lost count of the unstable messages")
	if g.unstable--; g.request != nil {
		l.answerFlushes(g.owner)
	}
}

// flush answers a Flush, or passes a GBCAST on to the next round, once the process's past is stable.
func (l *Layer) flush(p *process, r port.Request) {
	g := p.latestGeneration()
	g.request, p.generation, p.flushes = r, nil, append(p.flushes, g)
	for _, party := range p.parties {
		l.awaitPast(g, party)
	}
	for _, h := range l.histories {
		delivered := h.delivered > h.stable && l.dir.memberships[p.id][h.group]
		if delivered {
			g.await(h.entry(h.delivered))
		}
		if delivered || h.latestOwn != nil {
			l.askToHurry(h)
		}
	}
	l.answerFlushes(p)
}

func (l *Layer) awaitPast(g *generation, p *party) {
	l.review(p)
	q, done := p.label, p.flushed
	if p.past.all > done.all {
		for m := q.newest; m != nil && m.position > done.all; m = m.older {
			if m.position <= p.past.all {
				g.await(m)
			}
		}
	}
	for _, c := range p.past.causes {
		for _, m := range l.threads[threadKey{q, c.thread}].upTo(c.seq) {
			awaited := m.position <= max(p.past.all, done.all) ||
				m.position <= p.flushedAt && names(done.causes, c.thread, m.id.seq)
			if m.thread != nil && !awaited {
				g.await(m)
			}
		}
	}
	p.flushed, p.flushedAt = past{slices.Clone(p.past.causes), max(p.past.all, done.all)}, q.entered
}

func (l *Layer) answerFlushes(p *process) {
	for len(p.flushes) > 0 && p.flushes[0].unstable == 0 {
		request := shift(&p.flushes).request
		if f, ok := request.(*port.Flush); ok {
			l.notify(p, &port.Flushed{Ticket: f.Ticket})
		} else {
			l.gbcasts = append(l.gbcasts, action{from: p.id, request: request})
		}
	}
}

// holdsUpGBCAST reports whether the generation has been ended by a GBCAST, or by a Flush that one waits behind.
func (g *generation) holdsUpGBCAST() bool {
	flushes := g.owner.flushes
	return g.request != nil && isGBCAST(flushes[len(flushes)-1].request)
}
