package views

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

func numbered(from, to int) (names string) {
	for i := from; i < to; i++ {
		names += fmt.Sprintf("s%02d ", i)
	}
	return names
}

func TestSixteenSitesThatStartAtOnceFoundOneCluster(t *testing.T) {
	for seed := range uint64(5) {
		c := newCluster(t, seed, 9, seed%2 == 0)
		c.start(numbered(0, 16))
		c.tick(failAfter)
		for _, s := range slices.Clone(c.sites) {
			c.notice(s)
			c.steps(c.rng.IntN(100))
		}
		c.run(2 * failAfter)
		if c.wantPrimary(numbered(0, 16)); len(c.history) != 1 {
			c.fail("%d clusters", len(c.history))
		}
	}
}

func TestFoundingWaitsForExpect(t *testing.T) {
	c := newCluster(t, 1, 3, false)
	c.start("a b")
	c.expect = 0
	c.start("joiner")
	c.run(3 * failAfter)
	c.want("a", Joining, "reaches 2 of the 3 sites expected (a, b), not counting joiner")
	c.expect = 3
	c.start("c")
	c.run(failAfter)
	c.wantPrimary("a b c joiner")
}

func TestAFounderDiesAtEveryStep(t *testing.T) {
	for _, durable := range []bool{false, true} {
		for _, victim := range []string{"a", "b", "c"} {
			for n, more := 0, true; more; n++ {
				c := newCluster(t, 1, 3, durable)
				c.start("a b c")
				c.settle()
				c.tick(failAfter)
				more = c.steps(n)
				c.kill(victim)
				c.start(victim)
				c.run(3 * failAfter)
				if c.wantPrimary("a b c"); len(c.history) != 1 {
					c.fail("%d clusters", len(c.history))
				}
			}
		}
	}
}

// The third site comes too late for a seat in the first view, but may have voted for it.
func TestFoundersLoseTheirDirectoriesAtEveryStep(t *testing.T) {
	for late := range 10 {
		for n, more := 0, true; more; n++ {
			c := newCluster(t, 1, 2, true)
			c.start("a b c")
			c.split("a b", "c")
			c.settle()
			c.tick(failAfter)
			c.steps(late)
			c.split("a b c")
			c.noticeAll()
			more = c.steps(n)
			seatsC := func(e *entry) bool { return e != nil && e.has(c.at("c").id) }
			if a := c.at("a"); seatsC(a.acknowledged.entry) || seatsC(a.latest()) {
				break
			}
			c.kill("a b")
			delete(c.disks, "a")
			delete(c.disks, "b")
			c.start("a b")
			c.run(4 * failAfter)
			c.wantPrimary("a b c")
		}
	}
}

func TestNobodyFoundsBesideAStalledSite(t *testing.T) {
	c := founded(t, 1, false, "a b c")
	c.kill("a b")
	c.expect = 2
	c.start("a b")
	c.run(5 * failAfter)
	c.want("a", Joining, "waiting to join the cluster of c, which has no majority")
	c.want("c", Stalled, "reaches 1 of 3")

	// Once that one is gone too, nothing is left to protect.
	c.kill("c")
	c.start("c")
	c.run(2 * failAfter)
	c.wantPrimary("a b c")
}

func TestAnExcludedSiteNeverFounds(t *testing.T) {
	c := newCluster(t, 1, 1, false)
	c.boot("a", "a", Config{Founding: 7})
	c.run(3 * failAfter)
	c.want("a", Joining, "waiting to rejoin")
}

func TestTheSixtyFifthSiteIsRefused(t *testing.T) {
	c := founded(t, 1, false, "s00")
	c.expect = 0
	c.start(numbered(1, ids.MaxSites))
	c.settle()
	c.wantPrimary(numbered(0, ids.MaxSites))
	c.start("extra")
	c.settle()
	c.want("extra", Refused, "already has 64 sites")
}

func TestSitesLeaveOneByOneDownToTheLast(t *testing.T) {
	for seed := range uint64(10) {
		c := founded(t, seed, seed%2 == 0, "a b c d e")
		for hosts := c.ranked(); len(hosts) > 0; {
			i := c.rng.IntN(len(hosts))
			c.leave(hosts[i])
			c.settle()
			c.want(hosts[i], Left, "has left")
			hosts = slices.Delete(hosts, i, i+1)
			c.wantPrimary(strings.Join(hosts, " "))
		}
	}
}

func TestAllSitesLeaveAtOnce(t *testing.T) {
	for seed := range uint64(50) {
		c := founded(t, seed, seed%2 == 0, "a b c d e")
		for _, host := range strings.Fields("a b c d e") {
			c.leave(host)
			c.steps(c.rng.IntN(12))
		}
		c.settle()
		for _, host := range strings.Fields("a b c d e") {
			c.want(host, Left, "has left")
		}
	}
}

func TestAKilledSiteIsRemovedWithNoTimer(t *testing.T) {
	for rank := range 3 {
		c := founded(t, 1, false, "a b c")
		hosts := c.ranked()
		victim := hosts[rank]
		c.kill(victim)
		c.settle()
		hosts = slices.Delete(hosts, rank, rank+1)
		c.wantPrimary(strings.Join(hosts, " "))
		if reason := c.at(hosts[0]).views[1].Reason; reason != victim+" failed" {
			c.fail("the reason is %q", reason)
		}
	}
}

func TestTheManagerDiesAtEveryStepAndThenItsSuccessor(t *testing.T) {
	finished := 0
	for first := range 16 {
		for second := 0; second < 30; second += 2 {
			c := founded(t, uint64(first), false, "a b c d e")
			hosts := c.ranked()
			c.start("f")
			c.noticeAll()
			for c.at(hosts[0]).attempt == nil {
				c.step()
			}
			c.steps(first)
			c.kill(hosts[0])
			c.noticeAll()
			c.steps(second)
			c.kill(hosts[1])
			c.settle()
			c.wantPrimary(strings.Join(hosts[2:], " ") + " f")
			finished += c.marks[marks.ViewsFinishedProposal]
		}
	}
	if finished == 0 {
		t.Fatal("no successor had a proposal to finish")
	}
}

func TestATotalOutageLosesNobody(t *testing.T) {
	c := founded(t, 1, false, "a b c")
	c.split("a", "b", "c")
	c.run(5 * failAfter)
	c.want("a", Stalled, "waiting for a majority: reaches 1 of 3")

	// The third link heals a little later than the others.
	c.split("c")
	c.run(failAfter * 3 / 4)
	c.want("a", Primary, "reaches 2 of its 3")
	c.split()
	c.run(2 * failAfter)
	if c.wantPrimary("a b c"); c.latest.ID != 1 {
		c.fail("the view changed")
	}
}

func TestAManagerThatIsBeingCutOffWithdrawsItsSuspicion(t *testing.T) {
	c := founded(t, 1, false, "a b c")
	hosts := c.ranked()
	c.split(hosts[2])
	c.notice(c.at(hosts[0])) // it still believes in its majority
	c.split("a", "b", "c")
	c.run(failAfter)
	c.split()
	c.run(2 * failAfter)
	if c.wantPrimary("a b c"); c.latest.ID != 1 {
		c.fail("the view changed")
	}
}

func TestAMinorityStallsIsExcludedAndRejoins(t *testing.T) {
	c := founded(t, 1, false, "a b c d e")
	old := c.at("a")
	c.split("a b")
	c.run(5 * failAfter)
	c.wantPrimary("c d e")
	c.want("a", Stalled, "reaches 2 of 5")
	c.split()
	c.run(failAfter)
	if c.wantPrimary("a b c d e"); old.State() != Excluded || len(old.views) != 1 {
		c.fail("the old incarnation is %v after %d views", old.State(), len(old.views))
	}
}

func TestAMemberThatMissedCommitsInstallsEveryView(t *testing.T) {
	c := founded(t, 1, false, "a b c d e")
	hosts := c.ranked()
	c.split(hosts[4]) // for too short a time to be noticed
	for _, joiner := range []string{"f", "g", "h"} {
		c.start(joiner)
		for _, s := range c.sites {
			var others []ids.SiteID
			for _, o := range c.sites {
				others = append(others, o.id)
			}
			s.SetReach(c.now, others, nil, nil)
			c.drain(s)
		}
		c.steps(10_000)
	}
	// Only the manager had sent it commits, and those are lost with it.
	clear(c.queues)
	c.kill(hosts[0])
	c.split()
	c.run(2 * failAfter)
	if c.wantPrimary(strings.Join(hosts[1:], " ") + " f g h"); len(c.at(hosts[4]).views) != 5 {
		c.fail("it installed %d views", len(c.at(hosts[4]).views))
	}
}

func TestARestartBeforeAnyoneNoticed(t *testing.T) {
	c := founded(t, 1, false, "a b c")
	host := c.ranked()[2]
	old := c.at(host)
	c.kill(host)
	c.start(host)
	everyone := []ids.SiteID{old.id, c.at("a").id, c.at("b").id, c.at("c").id}
	for _, s := range c.sites {
		s.SetReach(c.now, everyone, nil, nil)
		c.drain(s)
	}
	c.steps(1000)
	c.want(host, Joining, "waiting to be admitted")
	c.settle()
	if c.wantPrimary("a b c"); c.at(host).views[0].Reason != host+" restarted" {
		c.fail("the reason is %q", c.at(host).views[0].Reason)
	}
}

func TestASecondClaimantOfANameIsRefused(t *testing.T) {
	for _, name := range []string{"a", "b", "c"} {
		c := founded(t, 1, true, "a b c")
		c.disks["twin"] = c.disks[name] // even with a copy of the directory
		c.boot("twin", name, Config{MayFound: true})
		c.settle()
		c.want("twin", Refused, "already has this name")
		c.wantPrimary("a b c")
	}
}

func TestOfTwoJoinersWithOneNameOneGetsIn(t *testing.T) {
	c := founded(t, 1, false, "a b c")
	one, other := c.boot("one", "d", Config{}), c.boot("other", "d", Config{})
	for range 3 {
		c.run(failAfter)
	}
	if got := []State{one.State(), other.State()}; !slices.Contains(got, Primary) || !slices.Contains(got, Refused) {
		c.fail("they are %v", got)
	}
}

func TestClustersFoundedSeparatelyKeepApart(t *testing.T) {
	c := newCluster(t, 1, 2, false)
	c.split("a b")
	c.start("a b x y")
	c.run(failAfter)
	c.split()
	c.run(3 * failAfter)
	c.wantPrimary("a b")
	c.wantPrimary("x y")
	c.want("a", Primary, "ignores x, y, of a cluster that was founded separately")
}

func TestMemoryDoesNotFollowHistory(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	for i := range 100 {
		c.start(numbered(i, i+1))
		c.settle()
		c.leave(numbered(i, i+1))
		c.run(failAfter / 8)
	}
	c.run(2 * failAfter)
	if a := c.at("a"); len(a.log) > 2 || len(a.peers) != 2 || len(a.latest().ghosts) > ids.MaxSites {
		c.fail("%d views, %d peers and %d dead sites are kept", len(a.log), len(a.peers), len(a.latest().ghosts))
	}
}

func TestAMemberThatLagsBeyondTheLogRejoins(t *testing.T) {
	for lag, excluded := range map[int]bool{maxLog: false, maxLog + 2: true} {
		c := founded(t, 1, false, "a b c")
		hosts := c.ranked()
		laggard := c.at(hosts[2])
		c.split(laggard.host)
		// Nobody is made to notice, so the laggard stays in every view.
		for range lag / 2 {
			c.start("x")
			for _, s := range c.sites {
				var others []ids.SiteID
				for _, o := range c.sites {
					if c.talk(s, o) {
						others = append(others, o.id)
					}
				}
				s.SetReach(c.now, others, nil, nil)
				c.drain(s)
			}
			c.steps(1000)
			c.leave("x")
			c.steps(1000)
			c.kill("x") // it would wait to tell the laggard
		}
		if behind := int(c.latest.ID - laggard.View().ID); behind != lag || !c.latest.Has(laggard.id) {
			c.fail("it is %d views behind, and not %d", behind, lag)
		}
		c.split()
		c.run(2 * failAfter)
		if c.wantPrimary("a b c"); (laggard.State() == Excluded) != excluded {
			c.fail("after %d views: %s", lag, laggard.Explain())
		}
	}
}

func TestNoFoundingUntilAConnectedSiteHasAnswered(t *testing.T) {
	c := newCluster(t, 1, 2, false)
	c.start("a b")
	a, b := c.at("a"), c.at("b")
	c.notice(a)
	b.SetReach(c.now, []ids.SiteID{a.id}, []ids.SiteID{{Name: "z", Incarnation: 1}}, nil)
	c.tick(failAfter / 2)
	c.steps(1000)
	c.want("a", Joining, "")
	c.want("b", Joining, "")
	c.settle()
	c.wantPrimary("a b")
}
