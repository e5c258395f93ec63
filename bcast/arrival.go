package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// bodyNumber counts the detached bodies that one site has sent to another in one era, from 1.
type bodyNumber uint64

// originState is what this site knows of another's messages in the present era. The two watermarks stand in for the
// paper's lists of identifiers (§4.4).
type originState struct {
	direct seq // every message for this site up to here has come straight from the origin
	stable seq // every message up to here is stable

	carried int // unacknowledged bytes piggybacked to that site and addressed to others; see maxCarried

	// The first level sends no body numbers. It has one lane for bodies, so both ends can count.
	bodiesSent, bodiesCome, bodiesAnnounced bodyNumber
}

// half is a large message or its body. The two take different lanes, and either may come first.
type half struct {
	message *message
	body    []byte
}

type halfKey struct {
	from rank
	body bodyNumber
}

// line holds what one site has sent of one thread, from the first entry that had to wait for its body or for a
// predecessor. A site tells of a message's predecessors before the message. So one that passes no entry which precedes
// it is never held without them.
type line struct {
	from    rank
	thread  threadID
	entries []entry
}

// entry is a message, or else the identifier of a predecessor that comes over another link.
type entry struct {
	message *message
	id      messageID
	arrival uint64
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
	if m.detached {
		l.pair(halfKey{from, m.body}, half{message: m})
	}
	isNew, direct := l.isNew(m.id, m.sites), from == m.id.origin && m.sites.has(l.self)
	if direct {
		l.origins[from].direct = max(l.origins[from].direct, m.id.seq)
	}
	if !isNew {
		return
	}
	q := l.label(m.Label)
	m.label = q
	thread, e := l.threadOf(m), entry{m, m.id, q.arrivals + 1}
	if m.detached || q.lineOf(from, thread) != nil || q.precedes(from, e) {
		if direct {
			l.delayed[m.id] = true
		}
		q.enqueue(from, thread, e)
		return
	}
	if len(q.lines) > 0 {
		l.marks.Hit(marks.BcastPassedStranger)
	}
	l.accept(m, from)
	l.advance(q)
}

// pair gives a message its body, once both are here. It returns the message if that had come first.
func (l *Layer) pair(key halfKey, h half) *message {
	other, found := l.halves[key]
	switch {
	case !found || (h.message == nil) == (other.message == nil):
		l.halves[key] = h
		return nil
	case h.message == nil:
		h.message = other.message
	default:
		h.body = other.body
	}
	delete(l.halves, key)
	h.message.Payload, h.message.detached = h.body, false
	return other.message
}

func (l *Layer) onBody(key halfKey, body []byte) {
	if m := l.pair(key, half{body: body}); m != nil && m.label != nil {
		m.label.unlocked = true
		l.advance(m.label)
	}
}

func (l *Layer) onPredecessor(from rank, label string, thread threadID, id messageID) {
	if l.lacks(id) {
		l.marks.Hit(marks.BcastWaitedForCause)
		q := l.label(label)
		q.enqueue(from, thread, entry{id: id, arrival: q.arrivals + 1})
	}
}

func (q *label) lineOf(from rank, thread threadID) *line {
	for _, ln := range q.lines {
		if ln.from == from && ln.thread == thread {
			return ln
		}
	}
	return nil
}

func (q *label) enqueue(from rank, thread threadID, e entry) {
	ln := q.lineOf(from, thread)
	if ln == nil {
		ln = &line{from: from, thread: thread}
		q.lines = append(q.lines, ln)
	}
	ln.entries = append(ln.entries, e)
	q.arrivals++
}

// precedes reports whether something that came earlier from the same site still waits, and is in the message's past.
func (q *label) precedes(from rank, e entry) bool {
	if !e.message.followsAll && len(e.message.causes) == 0 {
		return false
	}
	return slices.ContainsFunc(q.lines, func(ln *line) bool {
		return ln.from == from && len(ln.entries) > 0 && ln.entries[0].arrival < e.arrival &&
			(e.message.followsAll || names(e.message.causes, ln.thread, ln.entries[0].id.seq))
	})
}

// acceptWaiting goes round the label's lines until none of them moves.
func (l *Layer) acceptWaiting(q *label) {
	for q.unlocked {
		q.unlocked = false
		for _, ln := range q.lines {
			for len(ln.entries) > 0 && l.mayPass(q, ln.from, ln.entries[0]) {
				q.unlocked = true
				if m := shift(&ln.entries).message; m != nil && l.isNew(m.id, m.sites) {
					l.accept(m, ln.from)
				}
			}
		}
		q.lines = slices.DeleteFunc(q.lines, func(ln *line) bool { return len(ln.entries) == 0 })
	}
}

func (l *Layer) mayPass(q *label, from rank, e entry) bool {
	if e.message != nil {
		return !e.message.detached && !q.precedes(from, e)
	}
	return !l.lacks(e.id)
}

// accept takes in a message whose body and predecessors are all here.
func (l *Layer) accept(m *message, from rank) {
	if m.final { // only its priority was carried here
		l.acceptCarriedFinal(from, m)
		return
	}
	if from != m.id.origin && m.sites.has(l.self) {
		l.marks.Hit(marks.BcastPiggybackWon)
	}
	invariant.Check(m.id.origin != l.self, "a site accepts its own message from another")
	delete(l.delayed, m.id)
	m.from.Site, m.at = l.view.Sites[m.id.origin], l.now
	l.observe(m.stamp)
	if m.ordered {
		l.propose(m)
	} else {
		l.acceptCBCAST(m, from)
	}
}
