package bcast

import (
	"cmp"
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// outcome is all that is needed to end a round. No site acts on it until every site holds it, which makes a GBCAST
// uniform: if any site delivered it, each survivor can.
type outcome struct {
	view      ids.SiteView // in which it was reached; its sites are those of the next round
	level     ids.Level    // of that view
	endsRound bool         // every site has announced its GBCASTs, and these are they
	actions   []action

	flush   bool // it ends a failure flush, and this is what the survivors had for this site
	rescued []*message
	finals  []finalPriority
	pooled  []pooled
}

func (o *outcome) concernsEveryone() bool { return o.flush || o.level == ids.FirstLevel }

// endRound acts on the outcome: the round's last messages, then its GBCASTs, then the failures.
func (l *Layer) endRound() {
	o := cmp.Or(l.outcome, l.pledge)
	l.outcome, l.pledge, l.moves = nil, nil, nil
	if o.concernsEveryone() {
		l.deliverRemaining(o)
		l.finishHistories(o.pooled, o.view)
		l.endEra()
	} else {
		l.deliverConcerned(l.scopeOf(o.actions))
	}

	for _, a := range o.actions {
		if a.from.Site == l.id && a.from.Number != 0 {
			invariant.Check(len(l.gbcasts) > 0 && l.gbcasts[0] == a, "a site's own GBCASTs are delivered out of order")
			l.processes[shift(&l.gbcasts).from.Number].gbcasts--
		}
	}
	l.markGaps(o) // the dead may have been in the views before the GBCASTs, or in those after them
	gone := &port.Departed{Processes: l.perform(o.actions)}
	if o.endsRound {
		clear(l.dir.condemned)
	}
	if !slices.EqualFunc(l.dir.sites, o.view.Sites, func(s siteRecord, id ids.SiteID) bool { return s.id == id }) {
		l.markGaps(o)
		gone.Sites = l.changeSites(o.view.Sites)
	}
	if len(gone.Processes)+len(gone.Sites) > 0 {
		l.tell(l.concerned, gone, gone.Processes...)
	}
	if o.flush || slices.ContainsFunc(o.actions, action.changesMembers) {
		l.reviewParked()
	}
	l.forgetStrangers()
	if l.dir.round++; o.concernsEveryone() {
		l.era = l.dir.round
	}
}

// deliverConcerned empties the queues of the processes within the scope. All that waits there is stable, though this
// site may not have heard so yet.
func (l *Layer) deliverConcerned(s *scope) {
	for _, name := range sortedKeys(l.labels) {
		q := l.labels[name]
		for _, p := range q.parties {
			for len(p.queue) > 0 && s.has(p.process.id) {
				l.marks.Hit(marks.BcastDeliveredByRound)
				l.deliverSlot(p.queue[0])
			}
		}
		l.dropIfIdle(q)
	}
	for _, h := range l.histories {
		if s.concernsHistory(h) {
			l.settle(h, h.held, h.held)
		}
	}
}

// deliverRemaining delivers all that any survivor holds for this site.
//
// An ABCAST keeps its final priority if any survivor knows it. If none does, no site can have delivered it uniformly,
// but a dead site may have proposed a high priority for it and delivered others ahead of it. So it goes after all the
// rest. That keeps causal order too: only later casts of its own site can follow it, those have no final priority
// either, and their stamps sort them.
func (l *Layer) deliverRemaining(o *outcome) {
	remaining := l.queued()
	for _, m := range o.rescued {
		if int(m.id.origin) >= len(l.dir.sites) || remaining[m.id] != nil || !l.lacks(m.id) {
			continue
		}
		m.from.Site = l.dir.sites[m.id.origin].id
		m.priority, m.final = m.stamp, !m.ordered
		remaining[m.id] = m
		l.markIfDead(o, m, marks.BcastMessageRescued)
	}
	for _, f := range o.finals {
		if m := remaining[f.id]; m != nil && !m.final {
			m.priority, m.final = f.priority, true
			l.markIfDead(o, m, marks.BcastFinalRescued)
		}
	}

	var known, unknown []*message
	for _, m := range remaining {
		if m.final {
			known = append(known, m)
		} else {
			l.marks.Hit(marks.BcastNeverFinal)
			m.priority = m.stamp
			unknown = append(unknown, m)
		}
	}
	for _, part := range [][]*message{known, unknown} {
		slices.SortFunc(part, func(a, b *message) int {
			return cmp.Or(cmp.Compare(a.priority, b.priority), a.id.compare(b.id))
		})
		for _, m := range part {
			l.deliverRest(m)
		}
	}
}

// deliverRest gives a message to those of its local destinations that have not had it. endEra empties the queues.
func (l *Layer) deliverRest(m *message) {
	if m.label == nil { // it was rescued
		l.deliver(&m.cast)
	}
	for i := range m.slots {
		if s := &m.slots[i]; !s.delivered {
			l.handOverSlot(s)
		}
	}
}

func (l *Layer) markIfDead(o *outcome, m *message, mark marks.Mark) {
	if !o.view.Has(m.from.Site) {
		l.marks.Hit(mark)
	}
}

// endEra drops every message, since each remaining destination now holds it. Casts that have not left this site stay.
func (l *Layer) endEra() {
	for _, m := range l.sortedStore() {
		l.forget(m)
	}
	for _, name := range sortedKeys(l.labels) {
		q := l.labels[name]
		*q = label{name: name, parties: q.parties}
		for _, p := range q.parties {
			*p = party{
				process: p.process, label: q, index: p.index,
				heldBack: p.heldBack, unsent: p.unsent, unsentABCASTs: p.unsentABCASTs,
			}
			if q.pending += len(p.unsent); len(p.unsent) > 0 {
				l.holdBack(p)
			}
		}
		l.dropIfIdle(q)
	}
	invariant.Check(len(l.threads) == 0, "a thread outlives its messages")
	clear(l.delayed)
	clear(l.proposals)
	clear(l.halves)
	clear(l.origins[:len(l.dir.sites)])
	l.lastSeq, l.roundTrips = 0, [ids.MaxSites][]time.Duration{}
}
