package sitelayer

import (
	"testing"
	"time"
)

const refusedAfter = failAfter / 4

// refuse has a firewall answer each dial between one site and the others with a reset, for a time.
func (n *network) refuse(s *site, d time.Duration) {
	const redialEvery = 50 * time.Millisecond
	for ; d > 0; d -= redialEvery {
		for _, other := range n.sites {
			n.disconnect(s, other, true)
		}
		n.run(redialEvery)
	}
}

func TestRefusalsWithinRefusedAfterAccuseNobody(t *testing.T) {
	n := newNetwork(t, Config{RefusedAfter: refusedAfter}, "a", "b", "c")
	a, b, c := n.sites[0], n.sites[1], n.sites[2]
	for spell := range 5 { // which do not add up
		a.send(c, Data, 10)
		n.refuse(c, refusedAfter)
		n.require(a.link(c).Fault == "connection refused", "status shows the refusals")
		n.run(refusedAfter / 2) // the next dial is late, and that is not the port's fault
		n.connect(a, c)
		n.connect(b, c)
		n.within(time.Second, "the message arrives", func() bool { return len(c.got) == spell+1 })
		n.run(failAfter / 4)
	}
	n.require(len(n.accused) == 0, "nobody was accused")
}

func TestLastingRefusalsAreADeath(t *testing.T) {
	for setting, takes := range map[time.Duration]time.Duration{refusedAfter: refusedAfter, time.Hour: failAfter} {
		n := newNetwork(t, Config{RefusedAfter: setting}, "a", "b", "c")
		a, b, c := n.sites[0], n.sites[1], n.sites[2]
		n.kill(c)
		n.refuse(c, takes*3/4)
		n.require(len(n.accused) == 0, "at first nobody is accused")
		n.refuse(c, takes/4+200*time.Millisecond)
		n.require(a.accuses(c) && b.accuses(c), "both accuse c after the shorter of RefusedAfter and FailAfter")
	}
}

func TestAReplacedSiteIsDownAtOnce(t *testing.T) {
	n := newNetwork(t, Config{RefusedAfter: time.Hour}, "a", "b")
	a, b := n.sites[0], n.sites[1]
	n.kill(b)
	a.Replaced(n.now, b.Self)
	n.within(2*latency, "a accuses b", func() bool { return a.accuses(b) })
}
