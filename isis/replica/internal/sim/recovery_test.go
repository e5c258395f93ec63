package sim

import (
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

type recovery struct {
	looked  bool // the watch has given its first view
	members []isis.ProcessID
	existed bool // the group has had members, and this process did not create it
	joining bool

	lobby   *quorum.Lobby
	next    quorum.Step // waits for the disk
	lead    quorum.Lead
	waiting *quorum.Waiting
}

func (n *node) begin() {
	n.applyAll()
	n.session = &session{proc: n.service.attach(n, n.config.ProcessName()), offers: map[*process]*offer{}}
	n.service.watch(n.proc)
}

func (n *node) onWatch(v isis.View) {
	n.looked, n.members = true, v.Members
	n.existed = n.existed || len(v.Members) > 0 && v.Members[0] != n.proc.id
}

func (n *node) onLobby(e event) {
	switch {
	case n.lobby == nil:
	case e.view != nil:
		n.lobby.View(*e.view)
	case !n.existed:
		n.must(n.lobby.Deliver(e.from, e.body))
	}
}

func (n *node) recover() {
	switch {
	case n.proc.refused:
		n.leave("the group has no members")
	case !n.looked || n.joining || !n.chance(n.pace.caster):
	case n.existed && n.found.Damaged && quorum.CopiesAmong(groupName, n.members) == nil:
		n.leave("there is no copy to mend it from")
	case n.existed && n.found.Damaged:
		n.hit(markMended)
		n.renew(n.log.Note().Mended(groupName, n.members))
	case n.existed:
		n.log.Saw(n.members)
		if n.journalWrites(); n.flushed() {
			n.join(true)
		}
	case n.config.Observer:
	case n.lobby == nil:
		n.lobby = quorum.NewLobby(n.log, n.proc.id, n.state.point, n.found, n.lost)
		n.proc.asked = &request{group: fromLobby}
	case n.next.Report != nil || n.next.Lead != nil:
		if n.flushed() {
			n.act()
		}
	case n.proc.asked == nil:
		n.stepLobby()
	}
}

func (n *node) stepLobby() {
	n.next = n.lobby.Step()
	n.journalWrites()
	if n.waiting = n.next.Waiting; len(n.next.Strangers.Histories) > 0 {
		n.hit(markStranger)
	}
}

func (n *node) act() {
	step, latest := n.next, n.log.Latest()
	if n.next = (quorum.Step{}); step.Report != nil {
		n.logf("%s reports %v of %v, seats %v, note %+v", n.site, latest.Trusted(), latest.Place, latest.Seats, n.log.Note())
		n.proc.cast(fromLobby, quorum.Aside, step.Report)
	}
	if step.Lead == nil || n.proc.side != n.service.primary {
		return
	}
	n.logf("%s leads term %d (forced=%v)", n.site, step.Lead.Term, step.Lead.Forced)
	if n.lead = *step.Lead; n.log.Last() == 0 && n.state.backup == nil {
		n.compact() // so that every history begins with a snapshot
	}
	n.join(false)
}

func (n *node) join(mustExist bool) {
	n.joining, n.proc.hint = true, n.log.Hint().Encode()
	n.proc.asked = &request{fromGroup, mustExist}
}

// leaveLobby takes effect when the service next looks.
func (n *node) leaveLobby() { n.lobby, n.proc.leftLobby = nil, true }

// created judges the recovery that made this node the group's creator.
func (n *node) created(life uint64) {
	n.checkTerm()
	n.createdFromBackup()
	switch s := n.log.Latest(); {
	case n.lead.Forced:
		n.require(n.usedLost, "%s forces a recovery, and no copy was declared lost", n.site)
		n.hit(markForced)
		n.history.forced = append(n.history.forced, n.logEnd())
	case s.Members == nil:
		n.history.allowed[life] = n.blanks() >= max(n.config.Founders, n.config.Copies)
	case !s.Seated():
		n.hit(markRecoveredAll)
		if slices.ContainsFunc(quorum.CopiesAmong(groupName, s.Members), func(c quorum.Copy) bool {
			return n.isDamaged(c.ID)
		}) {
			n.hit(markExcused)
		}
	case len(s.Seats.Former) > 0:
		n.hit(markRecoveredChanging)
	case !s.Seats.Holds(n.config.Copy):
		n.hit(markSpareLed)
	default:
		n.hit(markRecoveredMajority)
	}
}
