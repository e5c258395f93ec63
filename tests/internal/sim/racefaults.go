package sim

import (
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// These faults slow one link, so that what must come second has every chance to come first.

// outrunNews has a process exit while its last cast waits behind a stranger's, at one that monitors it.
func (n *nemesis) outrunNews() {
	n.gather(4, 0, func(t *troupe) {
		monitor, stranger, far := t.members[0], t.members[1], t.members[2]
		delay := n.hold(60*n.pace()) / 4
		t.sites[1].Slow(delay, t.sites[2])
		t.sites[2].Slow(delay, t.sites[:2]...)
		n.mendLater(4*delay, t.sites[:2], t.sites[2:3])
		p := t.sites[3].Attach("t")
		monitor.Monitor(p)
		stranger.Cast(Message{Kind: check.ABCAST, Processes: []*Process{monitor, far}})
		n.later(n.upTo(delay/2), func() {
			if p.able() {
				p.Cast(Message{Kind: check.ABCAST, Processes: []*Process{monitor}})
				p.Exit(n.chance(0.5))
			}
		})
	})
}

// outrunCause delays a cast to one destination, while the other starts a chain of casts that ends at the first. The
// links in the middle of the chain become stable, and are forgotten, before the last is made.
func (n *nemesis) outrunCause() {
	n.gather(3, 0, func(t *troupe) {
		first, last := t.members[0], t.members[1]
		chain := make([]*Process, 2+n.rand.IntN(3), 5)
		for i := range chain {
			chain[i] = pick(n.rand, t.sites[2:]...).Attach("t")
		}
		chain = append(chain, last)
		for i, p := range chain[:len(chain)-1] {
			p.OnDeliver = func(*port.Delivery) {
				p.OnDeliver = nil
				n.later(n.upTo(8*n.pace()), func() {
					if p.able() {
						p.Cast(Message{Kind: check.CBCAST, Label: t.group, Processes: chain[i+1 : i+2]})
					}
				})
			}
		}
		t.sites[0].Slow(n.hold(min(40*n.pace(), FailAfter/2)), t.sites[1])
		first.Cast(Message{Kind: check.CBCAST, Label: t.group, Processes: []*Process{chain[0], last}})
		n.mendLater(n.pace(), t.sites[:1], t.sites[1:2])
	})
}
