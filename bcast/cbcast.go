package bcast

import "github.com/isis-go/toolkit/internal/marks"

const (
	// piggybackBudget is how much one cast may carry to sites that will get it from its origin anyway. It spares small
	// messages the wait for a slow third link, and costs a busy link next to nothing.
	piggybackBudget = 768
	// headerAllowance is what a carried message is charged beyond its payload.
	headerAllowance = 64
)

// buffer appends to the label's BUF a CBCAST, or an ordered message whose final priority has become known.
func (q *label) buffer(m *message, told siteSet) {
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

// piggyback tells the sites, ahead of a new message, of each unstable predecessor that they have not been told of
// (§4.3.2). Links are FIFO, so nothing needs telling twice.
//
// An ordered message precedes another only once it is final, and by then all its destinations hold its body. Only its
// priority travels: whoever holds a successor can then tell the survivors of a failure where it belongs.
func (l *Layer) piggyback(q *label, to siteSet) {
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
				l.marks.Hit(marks.BcastCarriedToStranger)
				l.putMessage(p, m)
			case affordable:
				l.putMessage(p, m)
			default:
				l.putPredecessor(p, m)
			}
		}
	}
}

// acceptCBCAST takes in a CBCAST, addressed to this site or in transit.
func (l *Layer) acceptCBCAST(q *label, m *message, from rank) {
	m.priority, m.final = m.stamp, true
	l.hold(q, m)
	q.buffer(m, only(from))
	l.putHeld(m.id)
}
