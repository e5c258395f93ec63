package views

import (
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// maxLog bounds the views kept for members that lag. One that lags further excludes itself.
const maxLog = 128

// fetch is the request for views that is under way.
type fetch struct {
	from     *peer
	repeatAt ids.Time
}

// behind returns a reachable site that knows of a view which may concern this one.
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
	if f := l.fetch; l.removed || f.from != nil && f.from.reachable && (l.now < f.repeatAt || l.out.storing) {
		return
	}
	l.fetch = fetch{from: l.behind(), repeatAt: l.now.Add(l.cfg.FailAfter / 2)}
	if l.fetch.from != nil {
		l.send(l.fetch.from, message{kind: kindFetch})
	}
}

// sendLog sends all of the log that a site lacks, and not only what concerns it. So any site that knows a view can
// bring every member of that view up to it.
func (l *Layer) sendLog(p *peer, k kind) {
	log := l.log
	for len(log) > 1 && p.founding == l.founding && log[0].id <= p.view {
		log = log[1:]
	}
	if len(log) > 0 {
		l.send(p, message{kind: k, log: log})
	}
}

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

// learn takes in committed views, if they are news and belong to this site's history.
func (l *Layer) learn(log []*entry, decidedHere bool) {
	last, previous := log[len(log)-1], l.latest()
	switch {
	case l.founding != 0 && last.founding != l.founding && !last.ancestors.has(l.founding):
		return
	case previous == nil:
		// A site binds itself to a cluster only once it has had a seat there.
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

	after := l.viewID()
	news := log[slices.IndexFunc(log, func(e *entry) bool { return e.id > after }):]
	if news[0].id != after+1 {
		l.log = nil
	}
	l.log, l.founding = append(l.log, news...), last.founding
	l.trimLog()
	l.promised, l.acknowledged, l.out.changed = ballot{}, proposal{}, true
	l.attempt, l.rival = nil, rivalry{}
	if decidedHere {
		l.markDecision(previous, last)
	}

	for _, e := range news {
		s, _ := e.named(l.cfg.Self.Name)
		switch in := s.id == l.cfg.Self; {
		case in && (l.member && e.id == after+1 || !l.member && e.id == s.since):
			l.member, after = true, e.id
			l.out.open.views = append(l.out.open.views, Commit{View: e.siteView(), Reason: e.reason})
		case in:
			l.end(Excluded, fmt.Sprintf("fell more than %d views behind, and must rejoin", maxLog))
			return
		case l.member || slices.Contains(e.ghosts, l.cfg.Self):
			l.remove(e, decidedHere)
			return
		}
	}
}

func (l *Layer) wasIn(log []*entry) bool {
	return slices.ContainsFunc(log, func(e *entry) bool { return e.has(l.cfg.Self) || slices.Contains(e.ghosts, l.cfg.Self) })
}

// trimLog drops the views that every member of the latest is known to have, or not to need.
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
}

func (l *Layer) markDecision(previous, e *entry) {
	if previous == nil || l.cfg.Marks == nil {
		return
	}
	admitted := func(s seat) bool { return s.since == e.id }
	if slices.ContainsFunc(e.seats, func(s seat) bool { return admitted(s) && hasName(previous.seats, s) }) {
		l.cfg.Marks.Hit(marks.ViewsReplaced)
	}
	if !l.member && e.has(l.cfg.Self) && !slices.ContainsFunc(l.reached, func(p *peer) bool { return p.member }) {
		l.cfg.Marks.Hit(marks.ViewsRecovered)
	}
	if l.member && !e.has(l.cfg.Self) {
		l.cfg.Marks.Hit(marks.ViewsManagerLeft)
	}
}
