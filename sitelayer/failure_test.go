package sitelayer

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

func TestAKilledSiteIsDownInOneExchange(t *testing.T) {
	n, a, b, c := trio(t)
	n.kill(c)
	n.within(5*latency, "both accuse c", func() bool { return a.accuses(c) && b.accuses(c) })
	n.require(a.link(c).Fault == "connection refused" && len(n.accused) == 2, "they say why, and accuse nobody else")
}

func TestASilentSiteIsDownAfterFailAfter(t *testing.T) {
	n, a, b, c := trio(t)
	n.drop(func(p packet) bool { return p.touches(c) })
	n.run(failAfter * 3 / 4)
	n.require(len(n.accused) == 0 && n.redials > 0, "c is redialled before it is accused")
	n.within(failAfter/4+200*time.Millisecond, "both accuse c", func() bool { return a.accuses(c) && b.accuses(c) })
	n.require(a.link(c).Fault == "silent", "they say why")

	// Nobody installed a view, so the suspicion is withdrawn, and what was queued arrives.
	a.send(c, Data, 10)
	n.run(time.Minute)
	n.heal()
	n.within(time.Second, "c is back", func() bool { return a.direct(c) && c.direct(b) && len(c.got) == 1 })
	n.require(len(a.reach.Down) == 0 && n.cfg.Marks[marks.SiteFillerSent] == 0, "no doubt remains")
}

func TestARedialMendsASilentConnection(t *testing.T) {
	n := newNetwork(t, Config{}, "a", "b")
	for _, c := range n.conns {
		c.jammed = true
	}
	n.drop(func(p packet) bool { return p.conn.jammed })
	n.deliver(n.sites[0], n.sites[1], 10, failAfter*3/4)
	n.run(2 * failAfter)
	n.require(len(n.accused) == 0, "nobody was accused")
}

func TestAMemberNeverMetIsAwaitedAndThenDown(t *testing.T) {
	n := newNetwork(t, Config{}, "a")
	lone := n.sites[0]
	lone.killed = true // so that start does not connect it
	ghost := n.start("ghost")
	lone.killed = false
	n.install(2, lone, ghost)
	n.run(failAfter - 200*time.Millisecond)
	n.require(!lone.reaches(ghost) && !lone.accuses(ghost), "at first it is in neither set")
	n.within(300*time.Millisecond, "it is down", func() bool { return lone.accuses(ghost) })
}

func TestAPausedSiteAccusesNobodyAndLearnsOfItsDeath(t *testing.T) {
	n, a, b, c := trio(t)
	c.paused = true
	n.within(failAfter+200*time.Millisecond, "both accuse c", func() bool { return a.accuses(c) && b.accuses(c) })
	n.install(2, a, b)
	n.run(time.Minute)

	c.paused = false
	n.run(failAfter * 2 / 5)
	n.require(len(c.reach.Down) == 0, "c accuses nobody")
	n.within(failAfter/4, "c is told, once it has redialled", c.dead)

	c.send(a, Data, 10)
	n.run(time.Second)
	n.require(len(a.got) == 0 && len(a.Links()) == 1, "its frames are refused")
}

func TestAStarvedMachineRaisesNoSuspicion(t *testing.T) {
	n, a, b, _ := trio(t)
	for _, pause := range []int{400, 900, 1900, 5000, 700, 60000, 950, 950, 950, 950} {
		a.send(b, Data, 10)
		n.run(101 * time.Millisecond)
		// All three sites stop at once, with frames on their way.
		gap := time.Duration(pause) * ms
		later := map[ids.Time][]packet{}
		for at, packets := range n.flying {
			later[at.Add(gap)] = packets
		}
		n.flying, n.now = later, n.now.Add(gap)
	}
	n.run(time.Second)
	n.require(len(n.accused) == 0 && n.redials == 0 && len(b.got) == 10, "it is as if no time had passed")
}

func TestOneFaultyLinkIsRelayed(t *testing.T) {
	for name, fail := range map[string]func(n *network, a, b *site){
		"silent":       func(n *network, a, b *site) { n.drop(func(p packet) bool { return p.between(a, b) }) },
		"silent there": func(n *network, a, b *site) { n.drop(func(p packet) bool { return p.from == a && p.to == b }) },
		"silent back":  func(n *network, a, b *site) { n.drop(func(p packet) bool { return p.from == b && p.to == a }) },
		"refused":      func(n *network, a, b *site) { n.disconnect(a, b, true) },
		"unconnected":  func(n *network, a, b *site) { n.disconnect(a, b, false) },
		"large frames vanish": func(n *network, a, b *site) {
			n.drop(func(p packet) bool { return p.between(a, b) && p.large() })
		},
		"large frames jam the connection": func(n *network, a, b *site) {
			n.drop(func(p packet) bool { return jam(p, p.between(a, b)) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			n, a, b, c := trio(t)
			fail(n, a, b)
			n.deliver(a, b, 1<<20, failAfter*3/4)
			for range 100 {
				n.run(200 * time.Millisecond)
				n.deliver(a, b, 5000, 10*latency)
				n.deliver(b, a, 5000, 10*latency)
				n.require(a.link(b).Via == c.Self && a.link(b).Fault != "", "status shows the relay, and why")
			}
			n.require(len(n.accused) == 0, "nobody was accused")

			n.heal()
			n.connect(a, b)
			n.within(time.Second, "the link is direct again", func() bool { return a.direct(b) && b.direct(a) })
		})
	}
}

// jam is TCP on a path with a small MTU: nothing passes after the first large frame.
func jam(p packet, onPath bool) bool {
	p.conn.jammed = p.conn.jammed || onPath && p.large()
	return p.conn.jammed
}

func TestAChainOfRelays(t *testing.T) {
	n := newNetwork(t, Config{}, "a", "b", "c", "d", "e")
	for i, s := range n.sites {
		for _, far := range n.sites[min(i+2, 5):] {
			n.disconnect(s, far, true)
		}
	}
	a, e := n.sites[0], n.sites[4]
	n.deliver(a, e, 1<<20, time.Second)
	n.run(3 * failAfter)
	n.require(len(n.accused) == 0 && a.link(e).Via == n.sites[1].Self, "the ends reach each other")

	n.kill(e)
	n.within(20*latency, "the far end learns of the kill", func() bool { return a.accuses(e) })
}

func TestAJoinerIsReachedThroughItsSeed(t *testing.T) {
	n, a, b, _ := trio(t)
	a.killed = true // so that start does not connect it
	d := n.start("d")
	a.killed = false
	n.within(time.Second, "a and d meet", func() bool { return a.reaches(d) && d.reaches(a) && d.direct(b) })
	n.deliver(d, a, 10, 5*latency)
}

func TestABadRelayIsPassedOver(t *testing.T) {
	n := newNetwork(t, Config{}, "a", "b", "c", "d")
	a, b := n.sites[0], n.sites[1]
	n.disconnect(a, b, true)
	n.run(time.Second)
	bad := n.find(a.link(b).Via)
	n.drop(func(p packet) bool { return p.between(bad, b) && p.large() })
	n.deliver(a, b, 5000, failAfter)
	n.require(a.link(b).Via != bad.Self && len(n.accused) == 0, "another relay took over")
}

// Only a has anything large to send, so nobody else would notice a fault unless asked to look.
func TestTheFaultyEndOfAStuckLinkGoesDown(t *testing.T) {
	for name, c := range map[string]struct {
		faulty int
		lost   func(p packet, faulty *site) bool
	}{
		"large frames to the receiver vanish": {1, func(p packet, s *site) bool { return p.to == s && p.large() }},
		"large frames from the sender vanish": {0, func(p packet, s *site) bool { return p.from == s && p.large() }},
		"the receiver's connections jam":      {1, func(p packet, s *site) bool { return jam(p, p.touches(s)) }},
		"the sender's connections jam":        {0, func(p packet, s *site) bool { return jam(p, p.touches(s)) }},
		"the receiver only says hello": {1, func(p packet, s *site) bool {
			return p.to == s && (kind(p.frame[0]) == kindSegment || kind(p.frame[0]) == kindRelay && p.large())
		}},
	} {
		for _, size := range []int{3, 7} {
			t.Run(fmt.Sprint(name, " among ", size), func(t *testing.T) {
				n := newNetwork(t, Config{}, numbered(size)...)
				faulty, witness := n.sites[c.faulty], n.sites[2]
				n.drop(func(p packet) bool { return c.lost(p, faulty) })
				n.sites[0].send(n.sites[1], Data, 5000)
				n.within(4*failAfter, "a third site accuses the faulty one", func() bool { return witness.accuses(faulty) })
				n.require(strings.Contains(witness.link(faulty).Fault, "large packets"), "it gives a diagnosis")
				for accusation := range n.accused {
					n.require(strings.Contains(accusation, faulty.Self.Name), "the healthy do not accuse each other")
				}
			})
		}
	}
}

func TestSixtyFourSitesIdleCheaply(t *testing.T) {
	n := newNetwork(t, Config{}, numbered(ids.MaxSites)...)
	n.frames, n.bytes = 0, 0
	n.run(failAfter)
	links := ids.MaxSites * (ids.MaxSites - 1)
	n.require(n.frames <= 4*links && n.bytes < 20*n.frames, fmt.Sprint("4 small hellos a link, not ", n.frames, n.bytes))

	n.frames = 0
	victim := n.sites[9]
	n.kill(victim)
	n.within(5*latency, "all accuse the victim", func() bool { return len(n.accused) == ids.MaxSites-1 })
	n.require(n.frames <= 3*links, fmt.Sprint("the news takes a few frames a link, not ", n.frames))
}

// A site that is neither reachable nor down holds everybody up, so that must never last.
func TestNoMixOfFaultsLeavesASiteInLimbo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t, Config{}, numbered(rapid.IntRange(3, 5).Draw(t, "sites"))...)
		pick := func() (from, to *site) {
			pair := rapid.Permutation([]int{0, 1, 2, 3, 4}[:len(n.sites)]).Draw(t, "pair")
			return n.sites[pair[0]], n.sites[pair[1]]
		}
		faults := map[[2]*site]string{}
		n.drop(func(p packet) bool {
			fault := faults[[2]*site{p.from, p.to}]
			return jam(p, fault == "jams") || fault == "silent" || fault == "narrow" && p.large()
		})
		for range rapid.IntRange(1, 10).Draw(t, "faults") {
			from, to := pick()
			fault := rapid.SampledFrom([]string{"silent", "narrow", "jams", "refused"}).Draw(t, "fault")
			if faults[[2]*site{from, to}] = fault; fault == "refused" {
				n.disconnect(from, to, true)
			}
			from, to = pick()
			from.send(to, Data, 5000)
			n.run(latency * time.Duration(rapid.IntRange(0, 3000).Draw(t, "wait")))
		}
		n.within(30*failAfter, "each message has arrived, or its receiver is down", func() bool {
			return !slices.ContainsFunc(n.sites, func(from *site) bool {
				return slices.ContainsFunc(n.sites, func(to *site) bool {
					return from != to && from.links[to.Self].out.queued() > 0 && !from.accuses(to)
				})
			})
		})
	})
}
