package sim

import "github.com/isis-go/toolkit/isis/replica/internal/quorum"

// request is a client's. None goes to a second history that the rules allow, so that one must yield.
func (n *node) request(write bool) {
	if n.isServing() && len(n.calls) < 8 && n.history.isWanted(n.state) {
		n.serial++
		n.logf("%s takes call %d (write=%v)", n.site, n.serial, write)
		n.calls = append(n.calls, &call{serial: n.serial, write: write, era: n.state.era, floor: n.state.era.firm.writes})
	}
}

func (n *node) isServing() bool { return n.replica != nil && n.session != nil && n.serving }

func (n *node) onApplied(serial quorum.Serial, index quorum.Index) {
	for _, c := range n.calls {
		if c.serial == serial {
			c.result, c.index = n.state, index
		}
	}
}

func (n *node) finish(c *call) bool {
	if c.confirmed && c.result == nil && n.member.Stable() >= c.index {
		c.index, _ = n.log.Taken()
		c.result = n.state
	}
	if c.result == nil || n.member.Stable() < c.index {
		return false
	}
	if n.history.answer(c, n); n.proc.side != n.service.primary {
		n.hit(markAnsweredCutOff)
	}
	return true
}

// castRequests casts each some time after it was given its route.
func (n *node) castRequests() {
	for _, c := range n.calls {
		switch {
		case c.route == 0 && n.member.Route() == quorum.Held:
			n.hit(markHeld)
		case c.route == 0:
			c.route = n.member.Route()
		case !c.sent && n.chance(0.8):
			q := quorum.Request{Kind: quorum.KindBarrier, Serial: c.serial}
			if c.sent = true; c.write {
				q.Kind, q.Op = quorum.KindOp, "w"
			}
			n.proc.cast(fromGroup, c.route, q.Append(nil))
		}
	}
	if n.chance(0.3) {
		n.castAll(n.proposals)
		n.proposals = nil
	}
	if n.resize > 0 {
		more, done, err := n.member.Resize(n.resize)
		if n.proposals = append(n.proposals, more...); done || err != nil {
			n.resize = 0
		}
	}
}
