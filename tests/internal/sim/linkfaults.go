package sim

import (
	"time"

	"github.com/isis-go/toolkit/tests/internal/check"
)

// mendLater has the paths between two sides heal after a while, each at its own moment.
func (n *nemesis) mendLater(d time.Duration, side, others []*Site) {
	for _, s := range side {
		for _, other := range others {
			n.later(d+n.upTo(FailAfter/10), func() {
				s.Mend(other)
				other.Mend(s)
			})
		}
	}
}

func (n *nemesis) isolate(s *Site) {
	n.Partition(s)
	n.mendLater(n.while(), []*Site{s}, n.hosts)
}

func (n *nemesis) partition() {
	side := n.shuffled()[:1+n.rand.IntN(len(n.Sites))]
	if n.chance(0.6) {
		n.Partition(side...)
	} else {
		for _, s := range side {
			s.Cut(n.outside(side...)...)
		}
	}
	n.mendLater(n.while(), side, n.outside(side...))
}

func (n *nemesis) blackout(d time.Duration) {
	for i, s := range n.Sites {
		s.Cut(n.hosts...)
		n.mendLater(d, n.Sites[i:i+1], n.hosts[i+1:])
	}
}

// smallPacket is larger than any hello.
const smallPacket = 800

// breakLink breaks one link in one of the ways that a relay can get round.
func (n *nemesis) breakLink(d time.Duration) {
	if pair := n.shuffled(); len(pair) > 1 && (!n.spares(pair[0]) || !n.spares(pair[1])) {
		harm := pick(n.rand, (*Site).Cut, (*Site).Refuse, func(s *Site, to ...*Site) { s.Shrink(smallPacket, to...) })
		if harm(pair[0], pair[1]); n.chance(0.5) {
			harm(pair[1], pair[0])
		}
		n.mendLater(d, pair[:1], pair[1:2])
	}
}

// tatter breaks many links, so that routes grow long and sites disagree on who has a majority.
func (n *nemesis) tatter() {
	d := n.while()
	for range 1 + n.rand.IntN(len(n.Sites)*len(n.Sites)/2+1) {
		n.breakLink(d)
	}
}

// shrink has large frames vanish on every path to one site, or from it.
func (n *nemesis) shrink() {
	s, inbound := n.victim(), n.chance(0.5)
	if to := pick(n.rand, n.Sites...); s.Up() && to.Up() && !s.paused && n.chance(0.5) {
		// With only one link stuck, the site may take the other end for the faulty one.
		large := Message{Kind: check.CBCAST, Processes: []*Process{to.Attach("p")}, Padding: smallPacket}
		s.Attach("p").Cast(large)
	}
	for _, other := range n.Sites {
		if inbound {
			other.Shrink(smallPacket, s)
		} else {
			s.Shrink(smallPacket, other)
		}
	}
	n.mendLater(n.hold(FailAfter+n.while()), []*Site{s}, n.Sites)
}

func (n *nemesis) slow() {
	s, others := n.anySite(), n.shuffled()[:1+n.rand.IntN(len(n.Sites))]
	s.Slow(n.upTo(pick(n.rand, 20*n.cfg.Latency, FailAfter/2)), others...)
	n.mendLater(n.while(), []*Site{s}, others)
}

func (n *nemesis) reset() {
	for range 1 + n.rand.IntN(4) {
		n.later(n.upTo(10*n.cfg.Latency), func() { n.anySite().Reset(n.shuffled()[:1+n.rand.IntN(len(n.Sites))]...) })
	}
}

func (n *nemesis) firewall() { n.refuseAll(n.while()) }

// refuseAll resets a site's connections, and refuses new ones both ways, for a while.
func (n *nemesis) refuseAll(d time.Duration) {
	s := n.victim()
	s.Refuse(n.hosts...)
	for _, other := range n.hosts {
		other.Refuse(s)
	}
	n.mendLater(d, []*Site{s}, n.hosts)
}

func (n *nemesis) downpour() {
	n.loss = pick(n.rand, 0.2, 0.5, 0.8)
	n.tracef("%v of all frames are lost", n.loss)
	n.later(n.while(), func() { n.loss = 0 })
}
