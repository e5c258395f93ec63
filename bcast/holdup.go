package bcast

import (
	"fmt"

	"github.com/isis-go/toolkit/internal/marks"
)

// A change of view waits until every member site holds a group's sequenced casts. A site that holds it up is removed.

// drainedBelow is the queue under which a link counts as having delivered its backlog.
const drainedBelow = 1 << 10

// holdup is a change of view's wait for one history.
type holdup struct {
	since, ledAt ticks // when it began, and when a majority last lacked a part

	urgedTo number // the casts that a GBCAST waits for
	urgedAt ticks

	behind siteSet // were sent casts for the failure flush, which may still be on their way
}

func (h *holdup) beginWait(now ticks) { h.since, h.ledAt = now, now }

// overdue takes each tick of a wait. Only the time after a majority is done counts against the rest, or the last of
// equally quick sites would be a laggard. And one that keeps half of the majority's pace gets the time that it needs.
func (l *Layer) overdue(h *history, majorityDone bool) bool {
	if !majorityDone {
		h.ledAt = l.now
	}
	if l.now-h.ledAt < max(h.trial(l.failAfter), h.ledAt-h.since) {
		return false
	}
	h.beginWait(l.now)
	return true
}

// holdsUpGBCAST reports whether the round, or a GBCAST of this site, waits for a cast in the history to be stable.
func (h *history) holdsUpGBCAST() bool {
	for m := range h.all() {
		if m.holdsRound || m.generation != nil && m.generation.holdsUpGBCAST() {
			return true
		}
		for _, g := range m.awaitedBy {
			if g.holdsUpGBCAST() {
				return true
			}
		}
	}
	return false
}

// onUrge hears, at each tick, from a site at which a GBCAST waits for the history.
func (l *Layer) onUrge(h *history) {
	if h.self != h.sequencer {
		return
	}
	if h.stable >= h.urgedTo || l.now-h.urgedAt > l.failAfter/2 {
		h.urgedTo = h.held
		h.beginWait(l.now)
	}
	if h.urgedAt = l.now; !l.overdue(h, h.heldBy(h.sites.majority()) >= h.urgedTo) {
		return
	}
	for r := range h.sites.all() {
		if h.at[r].held < h.urgedTo {
			l.accuse(l.peers[r].id, marks.BcastSiteHeldUpView, h.holdsUpView())
		}
	}
}

// watchFailureFlush finds the sites whose links are still busy with their part of a pooled history. Unless a majority
// of the group has got its part, the fault is as likely to be with this site's own link.
func (l *Layer) watchFailureFlush() {
	for _, h := range l.histories {
		var served siteSet
		for r := range h.sites.all() {
			site := l.dir.sites[r].id
			now, survives := l.ranks[site]
			if survives && h.behind.has(r) && !l.attempt.ready.has(now) && l.linkTo(site).Queued >= drainedBelow {
				continue
			}
			if h.behind &^= only(r); survives {
				served |= only(r)
			}
		}
		if !l.overdue(h, served.count() >= h.sites.majority()) {
			continue
		}
		for r := range (h.behind & l.attempt.failure.lagging).all() {
			l.accuse(l.dir.sites[r].id, marks.BcastSiteHeldUpFlush, h.holdsUpView())
		}
	}
}

func (h *history) holdsUpView() string {
	return fmt.Sprintf("it is so far behind the sequenced casts to %q that it holds up a view change", h.group)
}
