package bcast

import (
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

const (
	// piggybackBudget is how many bytes of predecessors a cast may take to a site that will get them from their origin
	// anyway. Beyond it only their identifiers go, and the cast waits there for the originals. So small messages do not
	// wait for a slow link between two other sites, and large ones are not sent twice.
	piggybackBudget = 768
	// headerAllowance is what a piggybacked message counts for beyond its payload.
	headerAllowance = 64
	// maxCarried bounds the unacknowledged bodies that are piggybacked to one site and addressed to others. Flow
	// control cannot, because their sender may cast more as soon as their own destinations hold them.
	maxCarried = 8 << 20
)

// buffer appends to the label's BUF a CBCAST, or an ordered message whose final priority has become known.
func (q *label) buffer(m *message, told siteSet) {
	invariant.Check(m.final && !m.stable && !m.buffered, "BUF is given a message twice, or one undecided or stable")
	m.buffered, m.told, m.older = true, told|only(m.id.origin), q.newest
	if q.newest != nil {
		q.newest.newer = m
	}
	q.newest = m
}

func (q *label) unbuffer(m *message) {
	if !m.buffered {
		return
	}
	if m.older != nil {
		m.older.newer = m.newer
	}
	if m.newer != nil {
		m.newer.older = m.older
	} else {
		q.newest = m.older
	}
	m.buffered, m.older, m.newer = false, nil, nil
}

// wouldOverload reports whether a cast to the sites would piggyback a body to one that is not its destination, and
// that has more than maxCarried of such bodies on their way to it already.
func (l *Layer) wouldOverload(q *label, to siteSet) bool {
	var full siteSet
	for r := range (to &^ only(l.self)).all() {
		if l.origins[r].carried > l.maxCarried {
			full |= only(r)
		}
	}
	for m := q.newest; m != nil && !m.swept.covers(full); m = m.older {
		if !m.ordered && !(m.told | m.sites).covers(full) {
			return true
		}
	}
	return false
}

// piggyback tells the sites, ahead of a new message, of each unstable predecessor that they have not been told of
// (§4.3.2). Links are FIFO, so nothing needs telling twice. It returns what counts towards maxCarried, if anything.
//
// An ordered message precedes another only once it is final, and by then all its destinations hold its body. Only its
// priority travels: whoever holds a successor can then tell the survivors of a failure where it belongs.
func (l *Layer) piggyback(q *label, to siteSet) (carried map[rank]int) {
	var oldest *message
	for m := q.newest; m != nil && !m.swept.covers(to); m = m.older {
		oldest = m
	}
	budget := piggybackBudget
	for m := oldest; m != nil; m = m.newer {
		untold := to &^ m.told
		m.told |= to
		m.swept |= to
		size := len(m.Payload) + headerAllowance
		affordable := !m.ordered && untold&m.sites != 0 && size <= budget
		if affordable {
			budget -= size
		}
		for r := range untold.all() {
			p, destination := l.peers[r], m.sites.has(r)
			switch {
			case m.ordered && destination:
				l.putPriority(p, recordFinal, m.id, m.priority)
			case m.ordered:
				l.marks.Hit(marks.BcastCarriedFinal)
				l.putCarriedFinal(p, m)
			case !destination:
				l.marks.Hit(marks.BcastCarriedToBystander)
				l.putMessage(p, m)
				if carried == nil {
					carried = map[rank]int{}
				}
				carried[r] += size
				l.origins[r].carried += size
			case affordable:
				l.putMessage(p, m)
			default:
				l.putPredecessor(p, m)
			}
		}
	}
	return carried
}

// acceptCBCAST takes in a CBCAST, whether addressed to this site or only piggybacked on one that is.
func (l *Layer) acceptCBCAST(q *label, m *message, from rank) {
	m.priority, m.final = m.stamp, true
	l.hold(q, m)
	if m.sites != only(l.self) { // otherwise every destination holds it, and no successor need carry it
		q.buffer(m, only(from))
	}
	l.putHeld(m.id)
}
