package views

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// manages reports whether it falls to this site to decide the next view: it is the oldest that has a majority, and
// heirs come after members. Sites may disagree about that for a while, which costs only time.
func (l *Layer) manages() bool {
	e := l.latest()
	if !l.quorate || l.behind() != nil {
		return false
	}
	if e == nil {
		return l.leadsFounding()
	}
	for _, s := range e.seats {
		if s.id == l.cfg.Self {
			return true
		}
		if l.expulsionOf(s.id) != nil {
			l.cfg.Marks.Hit(marks.ViewsManagerPassedOver)
		} else if p := l.peers[s.id]; p != nil && p.reachable && (!p.known || p.quorate && !l.apart(p)) {
			return false
		}
	}
	for _, s := range e.electorate() {
		if s.heldBy(l.cfg.Self, l.disk) {
			return true
		}
		elder := false
		l.voters(s, func(p *peer) { elder = elder || p.quorate })
		if elder {
			return false
		}
	}
	return false
}

// concludeInquiry proposes the latest proposal that the majority reported, since that may have been committed. Only if
// there is none is this site free to propose its own, from what it suspects now.
func (l *Layer) concludeInquiry() {
	a := l.attempt
	var latest report
	for _, p := range a.reported {
		if (latest.entry == nil || p.ballot.compare(latest.ballot) > 0) && !l.extinct(p.entry) {
			latest = p
		}
	}
	next := latest.entry
	switch {
	case next == nil:
		if next, _ = l.nextView(); next != nil && l.spurnsVoter(next) && !l.membersAnswered() {
			return
		}
	case latest.ballot.site == l.cfg.Self:
	case next.id == 1:
		l.cfg.Marks.Hit(marks.ViewsFoundingFinished)
	default:
		l.cfg.Marks.Hit(marks.ViewsFinishedProposal)
	}
	if next == nil {
		l.attempt = nil
		return
	}
	l.begin(proposal{ballot: a.ballot, entry: next})
}

// rivalry is how this site has fared against other would-be managers of the next view.
type rivalry struct {
	ballot  ballot // the highest that beat it
	losses  int
	retryAt ids.Time
}

// outbid gives up the attempt. The first higher ballot is most likely a leftover, so the next attempt follows at once.
// After that the pauses grow until one of two live managers has time to finish.
func (l *Layer) outbid(by ballot) {
	l.cfg.Marks.Hit(marks.ViewsOutbid)
	l.attempt = nil
	l.rival = rivalry{ballot: by, losses: l.rival.losses + 1, retryAt: l.now}
	if l.rival.losses > 1 {
		l.rival.retryAt = l.now.Add(l.cfg.FailAfter >> max(0, 6-l.rival.losses))
	}
}

func (l *Layer) yielding() bool {
	return l.rival.losses > 0 && l.now < l.rival.retryAt && l.reaches(l.rival.ballot.site)
}
