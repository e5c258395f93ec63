package views

import (
	"slices"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// change is how a view differs from the one before.
type change struct {
	kept, failed, left, joined []seat
	expelled                   map[ids.SiteID]string // why, for those of the failed that still answer
	forced                     bool
}

// nextView is what this site would propose now, or nil, and whether that needs an inquiry first.
func (l *Layer) nextView() (next *entry, cautious bool) {
	e := l.latest()
	if e == nil {
		return l.firstView(), false
	}
	joiners := l.joiners()
	c := change{expelled: map[ids.SiteID]string{}}
	for _, s := range e.seats {
		p := l.peers[s.id]
		switch {
		case s.id == l.cfg.Self && l.leaving, p != nil && p.member && p.leaving:
			c.left = append(c.left, s)
		case s.id == l.cfg.Self:
			c.kept = append(c.kept, s)
		case p != nil && l.foreign(p), !l.reaches(s.id) && slices.ContainsFunc(joiners, s.passesTo):
			c.failed = append(c.failed, s)
		case l.down[s.id] && l.now >= l.removeAfter:
			c.failed, cautious = append(c.failed, s), true
		case l.expulsionOf(s.id) != nil:
			c.failed, c.expelled[s.id], cautious = append(c.failed, s), l.expulsionOf(s.id).why, true
		default:
			if l.down[s.id] {
				l.cfg.Marks.Hit(marks.ViewsRemovalDelayed)
			}
			c.kept = append(c.kept, s)
		}
	}
	c.admit(l.admissible(c, joiners))
	if len(c.kept)+len(c.joined) == 0 {
		// All are leaving, but no view is empty. The manager stays, and a recovery will start from its record.
		i := slices.IndexFunc(c.left, func(s seat) bool { return s.id == l.cfg.Self })
		if i < 0 {
			return nil, false
		}
		c.kept = append(c.kept, c.left[i])
		c.left = slices.Delete(c.left, i, i+1)
	}
	if len(c.failed)+len(c.left)+len(c.joined) == 0 {
		return l.raisedView(), false
	}
	next = l.apply(c, "")
	if l.attendance(next.seats) < next.majority() {
		// Too few of the view's own sites would be in reach. So leavers wait until the others are back or have been
		// removed, and no site goes on alone by the vote of an heir that it cannot admit.
		return nil, false
	}
	return next, cautious || l.delaysHeir(next)
}

// passesTo reports whether the joiner is the seat's heir. A directory has one user at a time, so the seat's own
// incarnation is then dead beyond suspicion.
func (s seat) passesTo(joiner seat) bool { return s.heldBy(joiner.id, joiner.disk) }

func hasName(seats []seat, of seat) bool {
	return slices.ContainsFunc(seats, func(s seat) bool { return s.id.Name == of.id.Name })
}

// apply makes the view that follows the latest.
func (l *Layer) apply(c change, preface string) *entry {
	next := *l.latest()
	next.id++
	next.seats, next.reason = slices.Concat(c.kept, c.joined), clip(preface+c.describe())
	next.absent, next.ghosts = l.latest().keptSeats(c), slices.Clone(next.ghosts)
	for _, s := range slices.Concat(c.failed, c.left) {
		next.ghosts = append(next.ghosts, s.id)
	}
	next.ghosts = next.ghosts[max(0, len(next.ghosts)-ids.MaxSites):]
	return &next
}

func (c *change) describe() string {
	var failed, restarted, joined []seat
	var parts []string
	for _, s := range c.failed {
		if why, expelled := c.expelled[s.id]; expelled {
			parts = append(parts, s.id.Name+" was expelled: "+why)
		} else if !hasName(c.joined, s) {
			failed = append(failed, s)
		}
	}
	for _, s := range c.joined {
		if hasName(c.failed, s) {
			restarted = append(restarted, s)
		} else {
			joined = append(joined, s)
		}
	}
	say := func(seats []seat, what string) {
		if len(seats) > 0 {
			parts = append(parts, list(names(seats))+" "+what)
		}
	}
	say(failed, "failed")
	say(c.left, "left")
	say(restarted, "restarted")
	say(joined, "joined")
	return strings.Join(parts, "; ")
}

func clip(reason string) string { return clipTo(reason, maxReason) }

func clipTo(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-3], "") + "..."
}
