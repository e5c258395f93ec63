package quorum

import "slices"

// Life is one life of a group, from its creation or recovery until its last member ends.
type Life struct {
	ID    uint64 // random, and odd unless it is an [Origin]
	After uint64 // how many operations came before it
}

// Lineage is the lives that led to a state, oldest first. It tells a state that is behind from one that has diverged.
type Lineage []Life

// maxLives bounds a lineage. A copy that sat out more recoveries than this counts as diverged.
const maxLives = 1024

// Begin starts a life, and forgets those in which nothing happened. It never forgets an origin.
func (l Lineage) Begin(life Life) Lineage {
	l = l.upTo(life.After)
	kept := append(slices.Clip(l[max(0, len(l)+1-maxLives):]), life)
	if len(l) > 0 && originOf(l[0].ID) != 0 {
		kept[0] = l[0]
	}
	return kept
}

// upTo returns the lives in which the first ops operations were made.
func (l Lineage) upTo(ops uint64) Lineage {
	for len(l) > 0 && l[len(l)-1].After >= ops {
		l = l[:len(l)-1]
	}
	return l
}

// Offer is what a donor says of the group's history.
type Offer struct {
	Lineage           Lineage // as far as it has applied
	Ops, Forced, Root uint64  // as of its last entry
	Seats             Seats
	Located           bool // its log has the entry that the joiner's hint names
}

// includes reports whether the first ops operations of a lineage are also the offer's.
func (o *Offer) includes(other Lineage, ops uint64) bool {
	ours, theirs := o.Lineage.upTo(ops), other.upTo(ops)
	return ops == 0 || o.Ops >= ops && len(ours) > 0 && len(theirs) > 0 && ours[len(ours)-1] == theirs[len(theirs)-1]
}

// grewFrom tells whether the history began in a life, or may have, being too long to tell.
func (o *Offer) grewFrom(root uint64) bool {
	return o.Root == root || len(o.Lineage) == maxLives ||
		slices.ContainsFunc(o.Lineage, func(l Life) bool { return l.ID == root })
}

// MayTake tells whether this log, whose state has the lineage own, can give way to the group's with no answered
// operation lost. Entries that are not known here to have committed may have been answered all the same.
func (l *Log) MayTake(o *Offer, own Lineage) bool {
	s := &l.last
	switch {
	case !s.Used: // it is new, or was damaged
		return !l.note.Past || l.note.Root == 0 || o.grewFrom(l.note.Root)
	case l.Observer && s.Forced == o.Forced && o.grewFrom(s.Root):
		return true // it may be ahead of every copy that counts, by operations that were never answered
	case s.Seated() && s.Seats.History == o.Seats.History:
		return o.Located || o.includes(own, l.taken.Ops) // as it does, unless a copy was restored from a backup
	}
	for _, f := range o.Seats.Forks {
		if f.History == s.Seats.History {
			return s.Trusted().compare(f.Trusted) <= 0 || s.Ops <= f.Ops
		}
	}
	if s.Seated() && s.Origin() != 0 && s.unfounded() {
		return false // the same backup was founded twice
	}
	return o.includes(own, s.Ops)
}
