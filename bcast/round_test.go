package bcast

import (
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// announceAll has every site hear every other's announcement, and nothing that comes of it.
func (c *cluster) announceAll(initiator, others string) {
	c.pass(initiator, others)
	for _, to := range c.named(initiator + others) {
		for _, from := range c.named(others) {
			c.step(from, to, laneRounds)
		}
	}
	for _, s := range c.sites {
		c.drain(s)
	}
}

func TestRoundHoldsBackOnlyWhatItConcerns(t *testing.T) {
	c := newCluster(t, secondLevel, "abcd")
	c.form("pair", "ab")
	c.form("g", "c")
	c.form("overlaps", "ac")
	c.submit("d", &port.Join{Group: "g"})
	c.cast("a", port.ABCAST, "early", toGroups("g"))
	c.settleAmong("abc")
	c.expect("c", "early") // nobody has answered d yet

	c.pass("d", "abc")
	c.settleAmong("abc")
	c.cast("a", port.ABCAST, "free", toGroups("pair"))
	c.send("b", port.Cast{Kind: port.CBCAST, Label: "x", To: toGroups("g"), Payload: []byte("held")})
	c.send("b", port.Cast{Kind: port.CBCAST, Label: "x", To: toGroups("pair"), Payload: []byte("follows")})
	c.send("a", port.Cast{Kind: port.CBCAST, Label: "y", To: toGroups("overlaps"), Payload: []byte("overlapping")})
	c.settleAmong("abc")
	c.expect("ab", "free")
	c.expect("c", "early")
	c.finish()
	c.expect("d", "held")
}

func TestRoundIsGivenUpWhenASiteFallsSilent(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.cast("a", port.GBCAST, "cut", toGroups("g"))
	c.announceAll("a", "bc")
	c.sequence("b", "x")
	c.runFor(failAfter/2, "ab", func() {})
	c.expect("ab", "") // c is only slow to pledge

	c.site("a").links["c"] = Link{Quiet: time.Second}
	c.runFor(2, "ab", func() {})
	c.expect("ab", "x")
	c.reached(marks.BcastRoundGivenUp)
	c.finish()
	c.expect("abc", "x cut")
}

func TestSurvivorsDeliverWhatADeadCoordinatorMayHave(t *testing.T) {
	for _, delivered := range []bool{true, false} {
		c := newGroup(t, "abc", "abc")
		c.cast("a", port.GBCAST, "x", toGroups("g"))
		c.announceAll("a", "bc")
		if delivered {
			c.pass("bc", "a")
			c.expect("a", "x")
		}
		c.crash("a")
		c.install("bcd")
		c.pass("bcd", "bcd") // the newcomer gets the pledge, and then the flush is interrupted
		c.pass("bcd", "d")
		c.install("bcde")
		c.finish()
		c.expect("bc", "x")
		c.reached(marks.BcastAllHadPledged)
	}
}

func TestSurvivorCatchesUpWithAVerdictThatItMissed(t *testing.T) {
	c := newGroup(t, "abcd", "abc")
	c.submit("d", &port.Join{Group: "g"})
	c.announceAll("d", "abc")
	c.pass("abc", "d")
	c.pass("d", "a")
	c.sequence("a", "x")
	c.crash("d")
	c.install("abc")
	c.finish()
	c.expect("abc", "x")
	c.reached(marks.BcastCaughtUp)
}

func TestSmallGroupsABCASTTakesThreeHops(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.cast("a", port.ABCAST, "x", toGroups("g"))
	for range 3 {
		c.expect("abc", "")
		for _, to := range c.sites {
			for _, from := range c.sites {
				c.step(from, to, Data)
			}
		}
		for _, s := range c.sites {
			c.drain(s)
		}
	}
	c.expect("abc", "x")
	c.finish()
}

func TestProcessDoesNotWaitForItsNeighboursCast(t *testing.T) {
	c := newCluster(t, secondLevel, "abc")
	c.form("pair", "ab")
	a := c.site("a")
	neighbour, far := a.Attach("neighbour"), c.to("c")
	far.Processes = append(far.Processes, neighbour)
	a.Submit(neighbour.Number, &port.Cast{Kind: port.ABCAST, To: far})
	c.cast("a", port.ABCAST, "x", toGroups("pair"))
	c.settleAmong("ab")
	c.cast("b", port.ABCAST, "y", toGroups("pair"))
	c.settleAmong("ab")
	c.expect("ab", "x y")
}

func TestSilentJoinerDoesNotStopSequencedCasts(t *testing.T) {
	c := newGroup(t, "abc", "ab")
	c.sequence("b", "x")
	c.settle()
	c.submit("c", &port.Join{Group: "g"})
	c.pass("c", "ab")
	c.settleAmong("ab")
	c.sequence("b", "y")
	c.site("a").links["c"] = Link{Quiet: time.Second}
	c.runFor(4, "ab", func() {})
	c.expect("ab", "x y")
	c.finish()
}

func TestAnInterruptedGBCASTHasItsTurnBeforeTheNextAdmission(t *testing.T) {
	for _, survivors := range []string{"abc", "ac"} {
		for c := range atEachLevel(t, "abc") {
			a := c.site("a")
			c.cast("b", port.GBCAST, "x", c.to("abc"))
			c.pass("b", "a")
			if len(survivors) == 2 {
				c.crash("b")
			}
			c.install(survivors)
			for a.step == failureFlush {
				c.pass(survivors, survivors)
			}
			if !a.Flushing() {
				t.Fatal("the next site may be admitted at once")
			}
			if c.settle(); len(survivors) == 2 {
				c.runFor(2, survivors, func() {})
			}
			if a.Flushing() {
				t.Fatalf("among %s, admissions still wait", survivors)
			}
			c.finish()
		}
	}
}
