package bcast

import (
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// report is where a site stood when a site view stopped it.
type report struct {
	hasDirectory bool // false for a site that has just been admitted
	round, era   round
	readyIn      ids.ViewID // if it had an outcome for that round, the site view in which it was reached; else zero
	pledged      bool       // it had told a coordinator that the round may end
}

type finalPriority struct {
	id       messageID
	priority priority
}

// contribution is what one survivor sent for the failure flush. Its identifiers belong to the era in its report.
type contribution struct {
	report
	rescued []*message
	finals  []finalPriority
	pooled  []pooled
}

// failureAttempt is what the survivors have sent so far. It is kept apart from Layer.store, because until all have been
// heard a message in it may lack its predecessors. If another site fails first, it is thrown away whole.
type failureAttempt struct {
	contributions []contribution // by rank
	lagging       siteSet        // lack more of this site's sequenced casts than plain ones; by rank in the directory

	// What the donor sends a new site. The directory comes last.
	groups    []*group
	gone      []ids.ProcessID
	actions   []action // of the pledge, if there is one
	pledged   bool
	directory *directory
}

// Install starts the failure flush (§4.3.3, part 1) for a new site view: once for the site, whatever its processes.
// The site stops sending and delivering, drops the packets of earlier views, and tells each survivor what it holds.
func (l *Layer) Install(v ids.SiteView) { l.InstallAt(v, l.level) }

// InstallAt is Install for a view that may have raised the cluster's level.
func (l *Layer) InstallAt(v ids.SiteView, level ids.Level) {
	invariant.Check(v.ID > l.view.ID, "a site view is not later than the last")
	invariant.Check(level >= l.level, "a site view is of a lower level than the last")
	invariant.Check(v.Has(l.id) && len(v.Sites) <= ids.MaxSites, "a site view lacks this site, or has too many")
	if l.step != failureFlush && l.phase != open {
		l.marks.Hit(marks.BcastRoundInterrupted)
		l.interrupted = true
	} else if l.step == failureFlush && l.started {
		l.marks.Hit(marks.BcastFlushInterrupted)
	}
	l.connect(v, level)
	l.resetAttempt()
	l.step, l.phase, l.givenUp = failureFlush, announced, 0
	l.attempt.announced, l.attempt.failure.contributions = only(l.self), make([]contribution, len(v.Sites))

	var own report
	if l.dir != nil {
		own = report{hasDirectory: true, round: l.dir.round, era: l.era, pledged: l.pledge != nil}
	}
	if l.outcome != nil {
		own.readyIn = l.outcome.view.ID
	}
	l.attempt.failure.contributions[l.self].report = own
	held := l.sortedStore()
	for p := range l.others() {
		l.shareHistories(p, l.share(p, held))
		l.putReport(p.rounds, own)
	}
	l.restateCongestion()
	l.replayEarly()
}

func (l *Layer) sortedStore() []*message {
	return slices.SortedFunc(maps.Values(l.store), func(a, b *message) int { return a.id.compare(b.id) })
}

// share sends a survivor what it may lack of the messages addressed to it. Every holder sends the final priorities that
// it knows. A body is sent by its origin if that survives, and otherwise by every holder.
func (l *Layer) share(p *peer, held []*message) (bodies port.Cost) {
	if len(held) == 0 {
		return 0
	}
	r, inRound := l.dir.ranks[p.id]
	if !inRound {
		return 0
	}
	for _, m := range held {
		origin := l.dir.sites[m.id.origin].id
		_, originLives := l.ranks[origin]
		switch {
		case !m.sites.has(r):
		case m.ordered && m.final:
			l.putPriority(p.rounds, recordKnownFinal, m.id, m.priority)
		case !originLives, origin == l.id && m.awaitedFrom().has(r):
			l.putRescued(p.rounds, m)
			bodies += port.CostOf(m.Payload)
		}
	}
	return bodies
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
		if f.pledged {
			l.marks.Hit(marks.BcastPledgeInherited)
			l.pledge = &outcome{actions: f.actions}
		}
	}

	o := &outcome{flush: true}
	if l.allPledged(f.contributions) {
		l.marks.Hit(marks.BcastAllHadPledged)
		o.endsRound, o.actions = true, l.pledge.actions
	}
	for r, c := range f.contributions {
		if !c.hasDirectory && donor == int(l.self) {
			l.putGone(l.peers[r])
			for _, a := range o.actions {
				l.putAction(l.peers[r].rounds, recordPledged, a)
			}
			l.putDirectory(l.peers[r].rounds, o.endsRound)
		}
		if c.hasDirectory && c.era == l.era {
			o.rescued = append(o.rescued, c.rescued...)
			o.finals = append(o.finals, c.finals...)
			o.pooled = append(o.pooled, c.pooled...)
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
	behind, unanimous := false, l.outcome != nil
	for _, c := range all {
		if c.hasDirectory {
			behind = behind || c.round > l.dir.round
			unanimous = unanimous && c.round == l.dir.round && c.readyIn == l.outcome.view.ID
		}
	}
	switch {
	case l.outcome == nil && l.pledge == nil:
	case behind:
		l.marks.Hit(marks.BcastCaughtUp)
		l.endRound()
	case unanimous:
		l.marks.Hit(marks.BcastAllWereReady)
		l.endRound()
	case l.outcome != nil:
		l.marks.Hit(marks.BcastOutcomeDropped)
	}
}

// allPledged reports whether a dead coordinator may have ended the round. It may as well have given up, or died with
// messages on their way that the round concerns. So the survivors deliver its GBCASTs after all that they pool.
func (l *Layer) allPledged(all []contribution) bool {
	return l.pledge != nil && !slices.ContainsFunc(all, func(c contribution) bool {
		return c.hasDirectory && (!c.pledged || c.round != l.dir.round)
	})
}
