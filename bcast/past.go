package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// A message waits only for what precedes it, and takes only that along. So each process has a past of its own on each
// label, and each message names its sender's. A past leaves out what is stable, and is usually empty.

// maxCauses bounds the threads that a past names. Beyond it the past is all that the site knew of on the label.
const maxCauses = 32

// threadID names the messages of one process on a label. At the first level all of a site's processes share one.
type threadID struct {
	origin rank
	sender ids.ProcessNumber
}

func (l *Layer) threadOf(m *message) threadID {
	if l.level == ids.FirstLevel {
		return threadID{origin: m.id.origin}
	}
	return threadID{m.id.origin, m.from.Number}
}

// cause is a message, and all before it in its thread.
type cause struct {
	thread threadID
	seq    seq
}

// past is the unstable messages that precede whatever a process casts next on a label.
type past struct {
	causes []cause
	all    position // every entry of the label's BUF up to here
}

func names(causes []cause, thread threadID, s seq) bool {
	return slices.ContainsFunc(causes, func(c cause) bool { return c.thread == thread && s <= c.seq })
}

func (p *past) add(c cause) {
	if !p.extend(c) {
		p.causes = append(p.causes, c)
	}
}

// extend takes a cause if the past already names its thread.
func (p *past) extend(c cause) bool {
	for i := range p.causes {
		if p.causes[i].thread == c.thread {
			p.causes[i].seq = max(p.causes[i].seq, c.seq)
			return true
		}
	}
	return false
}

func (l *Layer) isStable(q *label, c cause) bool {
	t := l.threads[threadKey{q, c.thread}]
	return t == nil || t.entries[0].id.seq > c.seq
}

// unstable drops the causes of which nothing is left in BUF.
func (l *Layer) unstable(q *label, causes []cause) []cause {
	return slices.DeleteFunc(causes, func(c cause) bool { return l.isStable(q, c) })
}

// inherit adds a message that a process has delivered, and that message's past, to the process's own.
func (l *Layer) inherit(to *party, m *message) {
	q, p := to.label, &to.past
	switch {
	case q.oldest == nil:
		return
	case m.followsAll:
		p.causes, p.all = p.causes[:0], q.newest.position
		return
	}
	for _, c := range m.causes {
		if !p.extend(c) && !l.isStable(q, c) {
			p.causes = append(p.causes, c)
		}
	}
	if own := l.threadOf(m); l.threads[threadKey{q, own}] != nil {
		p.add(cause{own, m.id.seq})
	}
	if len(p.causes) <= l.maxCauses {
		return
	}
	if p.causes = l.unstable(q, p.causes); len(p.causes) > l.maxCauses/2 { // half, so that this is not done every time
		l.marks.Hit(marks.BcastPastOverflowed)
		p.causes, p.all = p.causes[:0], q.newest.position
	}
}

// review brings a past up to date. One that had overflowed names its causes again as soon as it can. Otherwise two
// processes that talk to each other would pass the overflow back and forth, and wait for strangers for ever.
func (l *Layer) review(of *party) {
	q, p := of.label, &of.past
	p.causes = l.unstable(q, p.causes)
	if p.all == 0 || q.threads > l.maxCauses && q.oldest.position <= p.all {
		return
	}
	for m := q.oldest; m != nil && m.position <= p.all; m = m.newer {
		p.add(cause{m.thread.id, m.id.seq})
	}
	p.all = 0
}

// bequeath makes a message that is about to leave follow its sender's past.
func (l *Layer) bequeath(from *party, m *message) {
	if m.followsAll = l.level == ids.FirstLevel; m.followsAll {
		return
	}
	l.review(from)
	own := threadID{l.self, m.from.Number}
	m.causes, m.followsAll = nil, from.past.all != 0
	for _, c := range from.past.causes {
		if c.thread != own && !m.followsAll {
			m.causes = append(m.causes, c)
		}
	}
}
