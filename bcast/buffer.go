package bcast

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/isis-go/toolkit/internal/invariant"
)

// position numbers the entries of a label's BUF as they enter, from 1. That order is causal.
type position uint64

// buffer is the paper's BUF (§4.3.2): the unstable CBCASTs and final priorities that a site knows of on one label.
type buffer struct {
	oldest, newest *message
	entered        position
	threads        int // that have an entry
}

// thread is one sender's part of a BUF. It exists only while it has an entry.
type thread struct {
	id      threadID
	entries []*message // by seq. The first is unstable; a later one may not be
	live    int        // how many are
}

// upTo returns the entries that a cause names.
func (t *thread) upTo(s seq) []*message {
	n := len(t.entries)
	if n > 0 && t.entries[n-1].id.seq > s {
		n = sort.Search(n, func(i int) bool { return t.entries[i].id.seq > s })
	}
	return t.entries[:n]
}

type threadKey struct {
	label  *label
	thread threadID
}

// buffer appends a CBCAST, or an ordered message whose final priority has become known.
func (l *Layer) buffer(m *message, told siteSet) {
	invariant.Check(m.final && !m.stable && m.thread == nil, "BUF is given a message twice, or one undecided or stable")
	q := m.label
	q.entered++
	m.position, m.told, m.older = q.entered, told|only(l.self), q.newest
	if q.newest != nil {
		q.newest.newer = m
	} else {
		q.oldest = m
	}
	q.newest = m

	key := threadKey{q, l.threadOf(m)}
	if m.thread = l.threads[key]; m.thread == nil {
		m.thread = &thread{id: key.thread}
		l.threads[key] = m.thread
		q.threads++
	}
	m.thread.entries = slices.Insert(m.thread.entries, len(m.thread.upTo(m.id.seq)), m)
	m.thread.live++
}

func (l *Layer) unbuffer(m *message) {
	q, t := m.label, m.thread
	if t == nil {
		return
	}
	if m.older != nil {
		m.older.newer = m.newer
	} else {
		q.oldest = m.newer
	}
	if m.newer != nil {
		m.newer.older = m.older
	} else {
		q.newest = m.older
	}
	m.thread, m.older, m.newer = nil, nil, nil
	t.live--

	for len(t.entries) > 0 && t.entries[0].thread == nil {
		shift(&t.entries)
	}
	if len(t.entries) == 0 {
		delete(l.threads, threadKey{q, t.id})
		q.threads--
	} else if len(t.entries) > 64+2*t.live { // one that is stuck must not keep all the later ones alive
		t.entries = slices.DeleteFunc(t.entries, func(e *message) bool { return e.thread == nil })
	}
}

// untold lists, in causal order, the predecessors of a message that some of the sites have not been told of. With
// sweep, the caller undertakes to tell them, so the next search need not look so far back. That one reuses the list.
func (l *Layer) untold(next *message, to siteSet, sweep bool) []*message {
	q, found := next.label, l.scratch[:0]
	switch {
	case q.oldest == nil:
	case next.followsAll:
		for m := q.newest; m != nil && !m.swept.covers(to); m = m.older {
			if !m.told.covers(to) {
				found = append(found, m)
			}
			if sweep {
				m.swept |= to
			}
		}
	default:
		found = l.untoldOf(found, q, cause{threadID{l.self, next.from.Number}, math.MaxUint64}, to, sweep)
		for _, c := range next.causes {
			found = l.untoldOf(found, q, c, to, sweep)
		}
	}
	slices.SortFunc(found, func(a, b *message) int { return cmp.Compare(a.position, b.position) })
	l.scratch = found
	return found
}

func (l *Layer) untoldOf(found []*message, q *label, c cause, to siteSet, sweep bool) []*message {
	t := l.threads[threadKey{q, c.thread}]
	if t == nil {
		return found
	}
	named := t.upTo(c.seq)
	for i := len(named) - 1; i >= 0 && !named[i].threadSwept.covers(to); i-- {
		m := named[i]
		if m.thread != nil && !m.told.covers(to) {
			found = append(found, m)
		}
		if sweep {
			m.threadSwept |= to
		}
	}
	return found
}
