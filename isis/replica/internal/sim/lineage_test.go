package sim

import "github.com/isis-go/toolkit/isis/replica/internal/quorum"

// A joiner tells a history that is ahead of its own from one that has diverged, as package replica does.

// life is one life of the group, and how many operations came before it.
type life struct{ id, after uint64 }

func livesUpTo(lives []life, ops uint64) []life {
	for len(lives) > 0 && lives[len(lives)-1].after >= ops {
		lives = lives[:len(lives)-1]
	}
	return lives
}

// vet reports whether the joiner goes on. Only an operator may have brought it about that a copy cannot.
func (n *node) vet(donor *state, group *quorum.Summary) bool {
	own := n.log.Latest()
	if n.store == nil || !own.Used || own.Seated() && own.Seats.History == group.Seats.History {
		return true
	}
	ours, theirs := livesUpTo(n.state.lives, own.Ops), livesUpTo(donor.lives, own.Ops)
	if group.Ops >= own.Ops && len(ours) > 0 && len(theirs) > 0 && ours[len(ours)-1] == theirs[len(theirs)-1] {
		return true
	}
	// Without seats an observer applies what no copy may ever sync. Its disk never counts, so it just starts again.
	if n.config.Observer {
		n.renew(quorum.Note{})
		return false
	}
	n.require(n.usedLost, "%s takes its state %d to have diverged from the group's %d", n.site, n.state.id, donor.id)
	n.hit(markDiverged)
	n.leave("it has diverged")
	n.diverged = true
	return false
}
