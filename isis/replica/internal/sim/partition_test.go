package sim

import (
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// cut takes some nodes from the primary side. They can be any number, since the cluster may have other sites. If they
// have the sequencer, both sides go on in the same view, and the primary numbers its casts again.
func (s *service) cut(nodes []*node) {
	minority := &side{groups: s.primary.groups, renumbers: s.primary.renumbers}
	for _, p := range s.processes {
		switch {
		case p.side != s.primary:
		case slices.Contains(nodes, p.node):
			p.side = minority
		default:
			for _, e := range p.outbox {
				if e.route == quorum.Sequenced {
					minority.overheard = append(minority.overheard, e)
				}
			}
		}
	}
	minority.whole = !slices.ContainsFunc(minority.groups[fromGroup].members, func(p *process) bool {
		return p.side != minority
	})
	minority.numbers = s.chance(0.8) && slices.ContainsFunc(minority.groups[fromGroup].members, func(p *process) bool {
		return p.side == minority
	})
	s.primary.renumbers = s.primary.renumbers || minority.numbers
	s.cutOff = append(s.cutOff, minority)
	for _, n := range nodes {
		s.logf("%s is cut off (sequencer=%v)", n.site, minority.numbers)
		n.cutUntil = s.tick + s.rng.IntN(150)
	}
}

// newCluster leaves the old one running for a while, as a minority.
func (s *service) newCluster() {
	s.cut(s.nodes)
	s.primary, s.epoch = new(side), 0
	s.logf("service: a new cluster")
}
