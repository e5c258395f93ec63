package sim

import "github.com/isis-go/toolkit/isis/replica/internal/quorum"

// vet reports whether the joiner goes on. Only an operator may have brought it about that a copy cannot.
func (n *node) vet(donor *state, group *quorum.Summary, located bool) bool {
	offer := quorum.Offer{
		Lineage: donor.lives, Ops: group.Ops, Forced: group.Forced, Root: group.Root, Seats: group.Seats, Located: located,
	}
	if n.store == nil || n.log.MayTake(&offer, n.state.lives) {
		return true
	}
	if n.config.Observer {
		n.renew(quorum.Note{})
		return false
	}
	if n.apart(donor) {
		return false
	}
	n.require(n.usedLost, "%s takes its state %d to have diverged from the group's %d", n.site, n.state.id, donor.id)
	n.hit(markDiverged)
	n.leave("it has diverged")
	n.diverged = true
	return false
}
