package replica

import "slices"

// term is one life of a group, from its creation or recovery until its last member ends.
type term struct {
	ID    uint64 // random
	After uint64 // how many operations came before it
}

// lineage is the terms that led to a state, oldest first. It tells a state that is behind from one that has diverged.
type lineage []term

// maxTerms bounds a lineage. A copy that sat out more recoveries than this counts as diverged.
const maxTerms = 1024

// begin starts a term, and forgets those in which nothing happened.
func (l lineage) begin(t term) lineage {
	l = l.upTo(t.After)
	return append(slices.Clip(l[max(0, len(l)+1-maxTerms):]), t)
}

// upTo returns the terms in which the first ops operations were made.
func (l lineage) upTo(ops uint64) lineage {
	for len(l) > 0 && l[len(l)-1].After >= ops {
		l = l[:len(l)-1]
	}
	return l
}

// includes reports whether every operation behind the other state is also behind this one.
func (l *ledger) includes(other *ledger) bool {
	ours, theirs := l.Terms.upTo(other.Ops), other.Terms.upTo(other.Ops)
	return other.Ops == 0 || l.Ops >= other.Ops && len(ours) > 0 && len(theirs) > 0 && ours[len(ours)-1] == theirs[len(theirs)-1]
}
