package sim

import (
	"errors"
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// session is one process of a replica: it recovers or joins, and then serves.
type session struct {
	proc *process
	recovery
	transfer *transfer
	offers   map[*process]*offer

	member      *quorum.Member
	serving     bool
	allowed     bool // it has heard of the cluster's level
	toldSynced  quorum.Index
	consultedAt time.Time
	calls       []*call
	resize      int
	proposals   []quorum.Cast // of a resize, which another goroutine casts
}

func (n *node) step() {
	switch {
	case n.replica == nil:
		if !n.held && n.tick >= n.downTill {
			n.open()
		}
		return
	case n.diverged:
		return
	case !n.flushed() && n.chance(n.pace.disk):
		n.io(n.store.Flush(n.now))
		n.marked, n.backups = n.marked || n.isServing(), n.log.Note().Backups
		n.logf("%s syncs up to entry %d", n.site, n.synced())
	}
	if n.session == nil {
		if n.tick >= n.cutUntil && n.flushed() {
			n.begin()
		}
		return
	}
	if n.proc.side != n.service.primary && n.tick >= n.cutUntil {
		n.leave("its site was removed")
		return
	}
	for n.session != nil && len(n.proc.inbox) > 0 && n.chance(n.pace.handler) && !n.restoring() {
		n.handle(n.pick(&n.proc.inbox))
		n.journalWrites()
	}
	switch {
	case n.session == nil:
	case n.member != nil:
		n.serve()
	case n.transfer == nil:
		n.recover()
	}
}

func (n *node) leave(why any) {
	n.logf("%s leaves: %v", n.site, why)
	n.journalWrites()
	n.proc.ended, n.proc.left, n.session = true, true, nil
}

func (n *node) handle(e event) {
	switch {
	case e.source == fromWatch:
		n.onWatch(*e.view)
	case e.source == fromLobby:
		n.onLobby(e)
	case e.view != nil:
		n.onView(*e.view, e.joiner)
	default:
		n.logf("%s delivers %x from %s by route %d", n.site, e.body[:min(len(e.body), 16)], e.from.Site(), e.route)
		if e.route == quorum.Sequenced && !n.log.Latest().Seated() {
			n.hit(markEarlyCast)
		}
		if e.renumbered {
			n.hit(markRenumbered)
			e.route = quorum.Renumbered
		}
		seated := n.log.Latest().Seated()
		n.must(n.member.Deliver(e.from, e.route, e.body))
		if s := n.log.Latest(); !seated && s.Seated() && s.Used {
			n.hit(markAdopted)
		}
	}
}

func (n *node) onView(v isis.View, joiner *process) {
	if v.ID == 1 && n.existed {
		n.leave("the group has had members since it was chosen")
		return
	}
	if n.member == nil {
		nonce := n.rng.Uint64()
		n.member = quorum.NewMember(n.log, n.proc.id, true, nonce)
		if v.ID == 1 {
			n.created(nonce | 1)
		}
		n.leaveLobby()
	} else if joiner != nil && !n.offer(joiner) {
		return
	}
	err := n.member.View(n.now, v, n.lead)
	n.logf("%s takes view %d.%d: entry %d at %v, seats %v", n.site, v.Epoch, v.ID, n.log.Last(), n.log.Latest().Place,
		n.log.Latest().Seats)
	if errors.Is(err, quorum.ErrTermOver) {
		if n.hit(markTermOver); v.Gap {
			n.hit(markGap)
		}
		n.leave(err)
		return
	}
	n.must(err)
}

func (n *node) serve() {
	m := n.member
	if n.chance(n.pace.applier) {
		n.apply(1 + n.rng.IntN(16))
	}
	if n.chance(n.pace.caster) {
		n.consult()
		n.castRequests()
	}
	for _, confirmation := range m.Confirmations() {
		i := slices.IndexFunc(n.calls, func(c *call) bool { return c.serial == confirmation.Serial })
		n.require(i >= 0, "%s confirms read %d, which it never made", n.site, confirmation.Serial)
		n.calls[i].confirmed, n.calls[i].index = true, confirmation.Index
	}
	n.calls = slices.DeleteFunc(n.calls, n.finish)
	if !n.serving && m.Serving() {
		n.startServing()
	}
	if n.chance(n.compaction) && !n.donating() {
		n.compact()
	}
}

// consult runs only when the rules say that it is due, the disk has moved, or a second has passed.
func (n *node) consult() {
	m := n.member
	if n.tick >= n.levelAt && !n.allowed && (n.config.Copies > 0 || n.log.Latest().Seated()) {
		n.allowed = true
		m.AllowSeats()
	}
	if !m.Due() && n.synced() == n.toldSynced && n.now.Sub(n.consultedAt) < time.Second {
		return
	}
	n.toldSynced, n.consultedAt = n.synced(), n.now
	n.trackSynced()
	m.Synced(n.synced())
	if n.journalWrites(); n.found.Torn {
		n.found.Torn = false
		n.store.ClearTorn()
	}
	casting := slices.ContainsFunc(n.calls, func(c *call) bool { return c.route == quorum.Labelled && !c.sent })
	n.castAll(m.Casts(nil, n.now, m.Route() == quorum.Held && !casting))
}

func (n *node) castAll(casts []quorum.Cast) {
	for _, c := range casts {
		n.proc.cast(fromGroup, c.Route, c.Body)
	}
}

func (n *node) startServing() {
	n.logf("%s serves", n.site)
	n.serving, n.lost, n.lossy = true, nil, false
	if n.config.Observer {
		n.hit(markObserver)
	}
	if root := n.state.root; n.history.root != nil && root != n.history.root {
		n.require(root.era.allowed || root.era.forced, "%s serves a second history", n.site)
		n.hit(markUpstart)
	}
}
