package bcast

import (
	"slices"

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

// wouldOverload reports whether a cast to the sites would piggyback a body to one that is not its destination, and
// that has more than maxCarried of such bodies on their way to it already.
func (l *Layer) wouldOverload(next *message, to siteSet) bool {
	var full siteSet
	for r := range (to &^ only(l.self)).all() {
		if l.origins[r].carried > l.maxCarried {
			full |= only(r)
		}
	}
	if full == 0 {
		return false
	}
	defer func() { clear(l.scratch) }()
	return slices.ContainsFunc(l.untold(next, full, false), func(m *message) bool {
		return !m.ordered && !(m.told | m.sites).covers(full)
	})
}

// piggyback tells the sites, ahead of a new message, of each unstable predecessor that they have not been told of
// (§4.3.2). The data lane is FIFO, so nothing needs telling twice. It returns what counts towards maxCarried.
//
// An ordered message precedes another only once it is final, and by then all its destinations hold its body. Only its
// priority travels: whoever holds a successor can then tell the survivors of a failure where it belongs.
func (l *Layer) piggyback(next *message, to siteSet) (carried map[rank]int) {
	budget := piggybackBudget
	for _, m := range l.untold(next, to, true) {
		untold := to &^ m.told
		m.told |= to
		size := len(m.Payload) + headerAllowance
		affordable := !m.ordered && untold&m.sites != 0 && size <= budget
		if affordable {
			budget -= size
		}
		for r := range untold.all() {
			p, participant := l.peers[r], m.participants().has(r)
			switch {
			case m.ordered && participant:
				l.putPriority(p.data, recordFinal, m.id, m.priority)
			case m.ordered:
				l.marks.Hit(marks.BcastCarriedFinal)
				l.putCarriedFinal(p.data, m)
			case !participant:
				l.marks.Hit(marks.BcastCarriedToBystander)
				l.putMessage(p, m, next.sender)
				if carried == nil {
					carried = map[rank]int{}
				}
				carried[r] += size
				l.origins[r].carried += size
			case affordable:
				l.putMessage(p, m, next.sender)
			default:
				l.putPredecessor(p.data, m)
			}
		}
	}
	clear(l.scratch)
	return carried
}

// acceptCBCAST takes in a CBCAST, whether addressed to this site or only piggybacked on one that is.
func (l *Layer) acceptCBCAST(m *message, from rank) {
	m.priority, m.final = m.stamp, true
	l.hold(m)
	if m.sites != only(l.self) { // otherwise every destination holds it, and no successor need carry it
		l.buffer(m, only(from)|only(m.id.origin))
	}
	l.putHeld(m.id)
}
