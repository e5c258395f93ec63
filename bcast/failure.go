package bcast

import (
	"cmp"
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// report is where a site stood when a site view stopped it.
type report struct {
	hasDirectory bool // false for a site that has just been admitted
	round        round
	readyIn      ids.ViewID // if it was ready to end that round, the site view in which it became so; else zero
}

type finalPriority struct {
	id       messageID
	priority priority
}

// contribution is what one survivor sent for the failure flush. Its identifiers belong to the round in its report.
type contribution struct {
	report
	rescued []*message
	finals  []finalPriority
}

// failureAttempt is what the survivors have sent so far. It is kept apart from Layer.store, because until all have been
// heard a message in it may lack its predecessors. If another site fails first, it is thrown away whole.
type failureAttempt struct {
	contributions []contribution  // by rank
	groups        []*group        // parts of the directory, while that is on its way to this new site
	gone          []ids.ProcessID // likewise
	directory     *directory
}

// Install starts the failure flush (§4.3.3, part 1) for a new site view: once for the site, whatever its processes.
// The site stops sending and delivering, drops the packets of earlier views, and tells each survivor what it holds.
func (l *Layer) Install(v ids.SiteView) {
	invariant.Check(v.ID > l.view.ID, "a site view is not later than the last")
	invariant.Check(v.Has(l.id) && len(v.Sites) <= ids.MaxSites, "a site view lacks this site, or has too many")
	if l.step != failureFlush && l.phase != open {
		l.marks.Hit(marks.BcastRoundInterrupted)
	} else if l.step == failureFlush && l.started {
		l.marks.Hit(marks.BcastFlushInterrupted)
	}
	l.connect(v)
	l.step, l.phase = failureFlush, flushed
	l.attempt = attempt{flushed: only(l.self), failure: failureAttempt{contributions: make([]contribution, len(v.Sites))}}

	var own report
	if l.dir != nil {
		own = report{hasDirectory: true, round: l.dir.round}
	}
	if l.outcome != nil {
		own.readyIn = l.outcome.view.ID
	}
	l.attempt.failure.contributions[l.self].report = own
	held := l.sortedStore()
	for p := range l.others() {
		l.share(p, held)
		l.putReport(p, own)
	}
	l.restateCongestion()
	l.replayEarly()
}

func (l *Layer) sortedStore() []*message {
	return slices.SortedFunc(maps.Values(l.store), func(a, b *message) int { return a.id.compare(b.id) })
}

// share sends a survivor what it may lack of the messages addressed to it. Every holder sends the final priorities that
// it knows. A body is sent by its origin if that survives, and otherwise by every holder.
func (l *Layer) share(p *peer, held []*message) {
	if len(held) == 0 {
		return
	}
	r, inRound := l.dir.ranks[p.id]
	if !inRound {
		return
	}
	for _, m := range held {
		origin := l.dir.sites[m.id.origin].id
		_, originLives := l.ranks[origin]
		switch {
		case !m.sites.has(r):
		case m.ordered && m.final:
			l.putPriority(p, recordKnownFinal, m.id, m.priority)
		case !originLives, origin == l.id && m.awaited.has(r):
			l.putRescued(p, m)
		}
	}
}

// poolReports turns the survivors' reports into an outcome. The oldest site that has the directory sends it to the new
// sites, and at one of those poolReports reports false until it has come.
func (l *Layer) poolReports() bool {
	f := &l.attempt.failure
	donor := slices.IndexFunc(f.contributions, func(c contribution) bool { return c.hasDirectory })
	switch {
	case donor < 0:
		l.dir = newDirectory(l.view.ID)
	case l.dir != nil:
		l.settleRound(f.contributions)
	case f.directory == nil:
		return false
	default:
		l.dir = f.directory
		l.dir.rememberGone(f.gone)
	}

	o := &outcome{flush: true}
	for r, c := range f.contributions {
		if !c.hasDirectory && donor == int(l.self) {
			l.putGone(l.peers[r])
			l.putDirectory(l.peers[r])
		}
		if c.hasDirectory && c.round == l.dir.round {
			o.rescued = append(o.rescued, c.rescued...)
			o.finals = append(o.finals, c.finals...)
		}
	}
	l.becomeReady(o)
	l.answerEarlyLookups()
	return true
}

// settleRound brings the survivors into one round, when the site view came while this site was ready to end its own.
//
// A site ends a round only once every site is ready. So if a survivor has ended it, or all survivors were ready and a
// dead site may have, this site must deliver the same outcome. If some survivor was not ready, nobody has delivered
// the outcome. It is dropped, and its GBCASTs are sent again in the next round.
func (l *Layer) settleRound(all []contribution) {
	if l.outcome == nil {
		return
	}
	behind, unanimous := false, true
	for _, c := range all {
		if c.hasDirectory {
			behind = behind || c.round > l.dir.round
			unanimous = unanimous && c.round == l.dir.round && c.readyIn == l.outcome.view.ID
		}
	}
	switch {
	case behind:
		l.marks.Hit(marks.BcastCaughtUp)
		l.endRound()
	case unanimous:
		l.marks.Hit(marks.BcastAllWereReady)
		l.endRound()
	default:
		l.marks.Hit(marks.BcastOutcomeDropped)
	}
}

// deliverRemaining delivers all that any survivor holds for this site.
//
// An ABCAST keeps its final priority if any survivor knows it. If none does, no site can have delivered it uniformly,
// but a dead site may have proposed a high priority for it and delivered others ahead of it. So it goes after all the
// rest. That keeps causal order too: only later casts of its own site can follow it, those have no final priority
// either, and their stamps sort them.
func (l *Layer) deliverRemaining(o *outcome) {
	remaining := map[messageID]*message{}
	for _, q := range l.labels {
		for _, m := range q.queue {
			remaining[m.id] = m
		}
	}
	for _, m := range o.rescued {
		if int(m.id.origin) >= len(l.dir.sites) || remaining[m.id] != nil || !l.lacks(m.id) {
			continue
		}
		m.from.Site = l.dir.sites[m.id.origin].id
		m.priority, m.final = m.stamp, !m.ordered
		remaining[m.id] = m
		l.charge(&m.cast)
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
			l.deliver(&m.cast)
		}
	}
}

func (l *Layer) markIfDead(o *outcome, m *message, mark marks.Mark) {
	if !o.view.Has(m.from.Site) {
		l.marks.Hit(mark)
	}
}
