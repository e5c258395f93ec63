package views

import (
	"fmt"
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// Each removal and each admission holds up the whole cluster, so a site that is excluded again and again waits longer
// and longer before it asks to come back. It keeps that account itself. So no manager has anything to remember or to
// hand over, and a restart of the program wipes the slate.
//
// While it waits it stands by: it says that it is leaving, which at any level keeps a site from being admitted. If it
// has a seat it still votes, and a manager that needs the vote admits it regardless.

const (
	maxWait    = time.Minute
	maxStrikes = 6  // enough for the longest wait
	calmSpell  = 30 // in units of FailAfter: the longest wait, and the time after a wait that forgives one strike
)

// Penalty is what an excluded incarnation hands to the next one of its run. The zero value is a clean slate.
type Penalty struct {
	Until   ids.Time // the site does not ask to be admitted sooner
	strikes int64    // exclusions that are not yet forgiven
}

// Penalty is for the Config of the next incarnation, once this one is Excluded. Both must use the same clock.
func (l *Layer) Penalty() Penalty { return l.penalty }

// after returns the penalty that follows an exclusion. The first costs nothing, and later ones 2, 4, 8, ... FailAfter.
func (p Penalty) after(now ids.Time, failAfter time.Duration) Penalty {
	forgiven := int64(max(0, now.Sub(p.Until)) / failAfter / calmSpell)
	strikes := min(max(0, p.strikes-forgiven)+1, maxStrikes)
	if strikes == 1 {
		return Penalty{Until: now, strikes: strikes}
	}
	wait := min(failAfter, maxWait) * time.Duration(min(1<<(strikes-1), calmSpell))
	return Penalty{Until: now.Add(min(wait, maxWait)), strikes: strikes}
}

// penalize notes an exclusion, and returns what to add to its explanation. A site that is told that it is dead while it
// waits has disturbed nobody.
func (l *Layer) penalize() string {
	if l.out.view.ID != 0 || !l.penalized() {
		l.penalty = l.penalty.after(l.now, l.cfg.FailAfter)
	}
	if !l.penalized() {
		return ""
	}
	return "; it " + l.dampedSituation()
}

func (l *Layer) penalized() bool { return l.penalty.strikes > 1 && l.now < l.penalty.Until }

// damped reports whether this site stands by. It does not where no member in reach has a majority: there is then no
// service to disturb, and a recovery or a forced primary should take the site along.
func (l *Layer) damped() bool {
	return l.penalized() && !l.member && !l.leaving && slices.ContainsFunc(l.reached, func(p *peer) bool {
		return !p.known || p.member && l.mayAdmit(p)
	})
}

// standsBy tells a damped site that offers its vote from one that really leaves, which never says that it is quorate.
func (s standing) standsBy() bool { return s.leaving && s.quorate && !s.member }

func (l *Layer) markDamping() {
	if l.damped() {
		l.cfg.Marks.Hit(marks.ViewsDamped)
	}
}

func (l *Layer) dampedSituation() string {
	left := (l.penalty.Until.Sub(l.now) + 99*time.Millisecond).Truncate(100 * time.Millisecond)
	return fmt.Sprintf("has been excluded repeatedly, so it waits %v before it rejoins, unless its vote is "+
		"needed; mend its link or its load, and restart it to end the wait", left)
}
