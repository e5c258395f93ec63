package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// originState is what this site knows of another's messages in the present round. The two watermarks stand in for
// the paper's lists of identifiers (§4.4).
type originState struct {
	direct seq // every message for this site up to here has come straight from the origin
	stable seq // every message up to here is stable

	carried int // unacknowledged bytes piggybacked to that site and addressed to others; see maxCarried

	// A large message and its body take different lanes, and either may come first. Each lane keeps its order, so the
	// n-th body belongs to the n-th such message, and at most one of these lists is in use.
	bodiless []*message
	bodies   [][]byte
}

// line holds what one site has sent on one label, from the first entry that had to wait for its body or for a
// predecessor. Entries are accepted in order, so a site never holds a message without its predecessors.
type line struct {
	from    rank
	entries []entry
}

// entry is a message, or else the identifier of a predecessor that comes over another link.
type entry struct {
	message     *message
	predecessor messageID
}

// lacks reports whether a message addressed to this site has yet to be accepted.
func (l *Layer) lacks(id messageID) bool {
	return l.store[id] == nil && (id.seq > l.origins[id.origin].direct || l.delayed[id])
}

// isNew is lacks for any message. A piggybacked copy that is addressed to other sites may be taken again after it was
// forgotten. That does no harm: it is never delivered here, and its origin says once more that it is stable.
func (l *Layer) isNew(id messageID, sites siteSet) bool {
	if sites.has(l.self) {
		return l.lacks(id)
	}
	return l.store[id] == nil && id.seq > l.origins[id.origin].stable
}

func (l *Layer) onMessage(from rank, m *message) {
	link := &l.origins[from]
	if m.detached && len(link.bodies) > 0 {
		m.Payload, m.detached = shift(&link.bodies), false
	} else if m.detached {
		link.bodiless = append(link.bodiless, m)
	}

	invariant.Check(len(link.bodies) == 0 || len(link.bodiless) == 0, "a body and its message have missed each other")

	isNew, direct := l.isNew(m.id, m.sites), from == m.id.origin && m.sites.has(l.self)
	if direct {
		link.direct = max(link.direct, m.id.seq)
	}
	if !isNew {
		return
	}
	q := l.label(m.Label)
	if m.detached || q.lineOf(from) != nil {
		if direct {
			l.delayed[m.id] = true
		}
		q.enqueue(from, entry{message: m})
		return
	}
	l.accept(q, m, from)
	l.advance(q)
}

func (l *Layer) onBody(from rank, body []byte) {
	link := &l.origins[from]
	if len(link.bodiless) == 0 {
		link.bodies = append(link.bodies, body)
		return
	}
	m := shift(&link.bodiless)
	m.Payload, m.detached = body, false
	l.advance(l.label(m.Label))
}

func (l *Layer) onPredecessor(from rank, label string, id messageID) {
	if l.lacks(id) {
		l.marks.Hit(marks.BcastWaitedForCause)
		l.label(label).enqueue(from, entry{predecessor: id})
	}
}

func (q *label) lineOf(from rank) *line {
	for _, ln := range q.lines {
		if ln.from == from {
			return ln
		}
	}
	return nil
}

func (q *label) enqueue(from rank, e entry) {
	ln := q.lineOf(from)
	if ln == nil {
		ln = &line{from: from}
		q.lines = append(q.lines, ln)
	}
	ln.entries = append(ln.entries, e)
}

// acceptWaiting goes round the label's lines until none of them moves.
func (l *Layer) acceptWaiting(q *label) {
	for moved := len(q.lines) > 0; moved; {
		moved = false
		for _, ln := range q.lines {
			for len(ln.entries) > 0 && l.mayPass(ln.entries[0]) {
				moved = true
				if m := shift(&ln.entries).message; m != nil && l.isNew(m.id, m.sites) {
					l.accept(q, m, ln.from)
				}
			}
		}
		q.lines = slices.DeleteFunc(q.lines, func(ln *line) bool { return len(ln.entries) == 0 })
	}
}

func (l *Layer) mayPass(e entry) bool {
	if e.message != nil {
		return !e.message.detached
	}
	return !l.lacks(e.predecessor)
}

// accept takes in a message whose body and predecessors are all here.
func (l *Layer) accept(q *label, m *message, from rank) {
	if from != m.id.origin && m.sites.has(l.self) {
		l.marks.Hit(marks.BcastPiggybackWon)
	}
	invariant.Check(m.id.origin != l.self, "a site accepts its own message from another")
	delete(l.delayed, m.id)
	m.from.Site = l.view.Sites[m.id.origin]
	l.observe(m.stamp)
	l.track(m)
	if m.ordered {
		l.propose(q, m)
	} else {
		l.acceptCBCAST(q, m, from)
	}
}
