package views

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// A manager sends its commit once, to the sites that it reaches. Any other site notices from a peer's standing that it
// has missed a view, and fetches that peer's log of committed views.

// maxLog bounds the views kept for members that lag. One that lags further excludes itself.
const maxLog = 128

// fetch is the request for views that is under way.
type fetch struct {
	from     *peer
	repeatAt ids.Time
}

// behind returns a reachable site whose log is worth fetching, or nil. That is one with a later view of this site's
// cluster, one of a primary that was forced from this cluster or, while this site has no cluster, one with any view.
func (l *Layer) behind() *peer {
	for _, p := range l.reached {
		switch {
		case p.view <= p.examined:
		case l.founding == 0, p.ancestors.has(l.founding), p.founding == l.founding && p.view > l.viewID():
			return p
		}
	}
	return nil
}

// catchUp fetches the views that this site has missed, from one site at a time.
func (l *Layer) catchUp() {
	if f := l.fetch; l.removed || f.from != nil && f.from.reachable && (l.now < f.repeatAt || l.out.holding()) {
		return
	}
	l.fetch = fetch{from: l.behind(), repeatAt: l.now.Add(l.cfg.FailAfter / 2)}
	if l.fetch.from != nil {
		l.send(l.fetch.from, message{kind: kindFetch})
	}
}

// sendLog sends every view of the log that a site lacks, even those from before it was admitted. It can then serve
// them in turn, to an older member that has fallen behind.
func (l *Layer) sendLog(p *peer, k kind) {
	log := l.log
	for len(log) > 1 && p.founding == l.founding && log[0].id <= p.view {
		log = log[1:]
	}
	if len(log) > 0 {
		l.send(p, message{kind: k, log: log})
	}
}

// receiveLog takes a commit, or the answer to a fetch. A site that has no seat in the views does not keep them, so it
// notes how far it has looked, or it would fetch the same log from each peer for ever.
func (l *Layer) receiveLog(from *peer, m *message) {
	if l.fetch.from == from {
		l.fetch = fetch{}
	}
	last := m.log[len(m.log)-1]
	for _, p := range l.reached {
		if p.founding == last.founding {
			p.examined = max(p.examined, last.id)
		}
	}
	before, member := l.viewID(), l.member
	if !l.removed {
		l.learn(m.log, false)
	}
	switch {
	case l.viewID() == before || m.kind == kindCommit:
	case member:
		l.cfg.Marks.Hit(marks.ViewsCaughtUp)
	case before != 0:
		l.cfg.Marks.Hit(marks.ViewsStaleRecord)
	}
	if member && l.member && l.viewID() > before+1 {
		l.cfg.Marks.Hit(marks.ViewsCaughtUpSeveral)
	}
}

// contradicts reports whether a message holds a view that cannot come after the latest one known here.
func (l *Layer) contradicts(m *message) bool {
	falls := func(e *entry) bool {
		// A primary that was forced from an earlier view than this site's may rightly have a lower level.
		follows := e != nil && (e.founding == l.founding || e.ancestors[0] == l.founding && e.born > l.viewID())
		return follows && e.id > l.viewID() && e.level < l.viewLevel()
	}
	return falls(m.proposal.entry) || slices.ContainsFunc(m.log, falls)
}

// learn takes in consecutive committed views, if they are news and belong to this site's history.
func (l *Layer) learn(log []*entry, decidedHere bool) {
	last, previous := log[len(log)-1], l.latest()
	switch {
	case l.founding != 0 && last.founding != l.founding && !last.ancestors.has(l.founding):
		return // they are of another cluster
	case previous == nil:
		// A site records a cluster's views, and so belongs to it for good, only once it has had a seat in one.
		if !last.entitles(l.cfg.Self, l.disk) && !l.wasIn(log) {
			l.holdFoundingBack()
			return
		}
	case last.founding != l.founding && !l.keptByForce(log):
		l.abandon(last)
		return
	case last.id <= previous.id:
		return
	}

	known := l.viewID()
	news := log[slices.IndexFunc(log, func(e *entry) bool { return e.id > known }):]
	if !news[0].follows(cmp.Or(previous, &entry{})) {
		l.log = nil // the log has no gaps
	}
	l.log, l.founding = append(l.log, news...), last.founding
	l.trimLog()

	// All of these concerned the choice of a view that is now made.
	l.promised, l.acknowledged, l.out.changed = ballot{}, proposal{}, true
	l.attempt, l.rival, l.raise, l.out.abstentions = nil, rivalry{}, 0, 0
	l.expulsions.pending = nil
	if decidedHere {
		l.markDecision(previous, last)
	}
	l.install(news, known, decidedHere)
}

// install hands this site's own views to the caller, until one removes it. A member must pass through every view from
// the one that admitted it, so one that has missed a view for good excludes itself.
func (l *Layer) install(news []*entry, last ids.ViewID, decidedHere bool) {
	for _, e := range news {
		s, _ := e.named(l.cfg.Self.Name)
		switch in := s.id == l.cfg.Self; {
		case in && (l.member && e.id == last+1 || !l.member && e.id == s.since):
			l.member, last, l.installed, l.expulsions.against = true, e.id, l.now, ""
			l.out.open.views = append(l.out.open.views, e.asCommit())
		case in:
			l.end(Excluded, fmt.Sprintf("fell more than %d views behind, and must rejoin", maxLog))
			return
		case l.member || slices.Contains(e.ghosts, l.cfg.Self):
			l.remove(e, decidedHere)
			return
		}
	}
}

// wasIn reports whether any of the views holds this incarnation, or lists it as removed.
func (l *Layer) wasIn(log []*entry) bool {
	self := l.cfg.Self
	return slices.ContainsFunc(log, func(e *entry) bool { return e.has(self) || slices.Contains(e.ghosts, self) })
}

// trimLog drops the views that no member of the latest can still need. A member needs those after the last that it has
// said it knows or, if it has not yet said that it is a member, those from the one that admitted it.
func (l *Layer) trimLog() {
	e := l.latest()
	needed := e.id
	for _, s := range e.seats {
		if p := l.peers[s.id]; p != nil && p.member && p.founding == e.founding {
			needed = min(needed, p.view+1)
		} else if s.id != l.cfg.Self {
			needed = min(needed, s.since)
		}
	}
	first := slices.IndexFunc(l.log, func(e *entry) bool { return e.id >= needed })
	l.log = slices.Clone(l.log[max(first, len(l.log)-maxLog):])
	invariant.Check(l.latest() == e, "the latest view was dropped from the log")
}

// markDecision counts the rare kinds of view change, for the simulator.
func (l *Layer) markDecision(previous, e *entry) {
	if previous == nil || l.cfg.Marks == nil {
		return
	}
	admitted := func(s seat) bool { return s.since == e.id }
	if slices.ContainsFunc(e.seats, func(s seat) bool { return admitted(s) && hasName(previous.seats, s) }) {
		l.cfg.Marks.Hit(marks.ViewsReplaced)
	}
	if len(e.absent) > 0 {
		l.cfg.Marks.Hit(marks.ViewsSeatKept)
	}
	if len(previous.absent) > 0 && !hasName(e.electorate(), previous.absent[0]) {
		l.cfg.Marks.Hit(marks.ViewsSeatGivenUp)
	}
	if !l.member && e.has(l.cfg.Self) && !slices.ContainsFunc(l.reached, func(p *peer) bool { return p.member }) {
		l.cfg.Marks.Hit(marks.ViewsRecovered)
	}
	if l.member && !e.has(l.cfg.Self) {
		l.cfg.Marks.Hit(marks.ViewsManagerLeft)
	}
}
