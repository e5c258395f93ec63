package bcast

import (
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

func TestSmallPredecessorDoesNotWaitForSlowLink(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.cast("a", port.CBCAST, "question", c.to("abc"))
		c.expect("a", "question") // with no help from the network
		c.pass("a", "b")
		c.cast("b", port.CBCAST, "answer", c.to("abc"))
		c.pass("b", "c") // c has heard nothing from a
		c.expect("bc", "question answer")
		c.reached(marks.BcastPiggybackWon)
		c.finish()
	}
}

func TestLargePredecessorHoldsBackItsLabelOnly(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.send("a", port.Cast{Kind: port.CBCAST, To: c.to("bc"), Payload: padded("question", piggybackBudget)})
		c.pass("a", "b")
		c.cast("b", port.CBCAST, "answer", c.to("c"))
		c.send("b", port.Cast{Kind: port.CBCAST, Label: "other", To: c.to("c"), Payload: []byte("aside")})
		c.pass("b", "c")
		c.expect("c", "aside")
		c.pass("a", "c")
		c.expect("c", "aside question answer")
		c.finish()
	}
}

func TestLanesOvertakeEachOther(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.send("a", port.Cast{Kind: port.CBCAST, To: c.to("bc"), Payload: padded("large", maxPacket+1)})
		c.cast("a", port.CBCAST, "small", c.to("bc"))
		c.passLong("a", "b") // b gets the body first, and c gets it last
		c.passShort("a", "bc")
		c.expect("b", "large small")
		c.expect("c", "")
		c.finish()
		c.expect("c", "large small")
	}
}

// If "second" left at once, its stamp would be below the final priority of "first", and b would deliver it first.
func TestCastToOthersWaitsForFinalPriority(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.site("c").clock += 100
		c.cast("a", port.ABCAST, "first", c.to("bc"))
		c.cast("a", port.ABCAST, "second", c.to("b"))
		c.settleAmong("ab")
		c.expect("b", "")
		c.reached(marks.BcastWaitedForFinal)
		c.finish()
		c.expect("b", "first second")
	}
}

func TestABCASTInvolvesOnlySenderAndDestinations(t *testing.T) {
	for c := range atEachLevel(t, "abcd") {
		c.cast("a", port.ABCAST, "x", c.to("bc"))
		c.settleAmong("abc")
		c.expect("bc", "x")
		c.finish()
	}
}

func TestConcurrentGBCASTsToOverlappingGroups(t *testing.T) {
	for c := range atEachLevel(t, "abcd") {
		c.form("g", "abc")
		c.form("h", "bcd")
		c.cast("d", port.GBCAST, "to-h", toGroups("h"))
		c.cast("a", port.GBCAST, "to-g", toGroups("g"))
		c.pass("a", "b") // b and c hear of them in opposite orders
		c.pass("d", "c")
		c.finish()
		c.expect("bc", "to-g to-h")
		c.reached(marks.BcastConcurrentGBCASTs)
	}
}

func TestTwoSitesCreateOneGroup(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.submit("b", &port.Join{Group: "g"})
		c.submit("a", &port.Join{Group: "g"})
		c.finish()
		if groups := c.site("c").Groups(); len(groups) != 1 || groups[0].ID != 2 || len(groups[0].Members) != 2 {
			t.Fatalf("got %v, want one group in its second view", groups)
		}
	}
}

func TestJoinMeetsLastMemberLeaving(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.form("g", "a")
		old := c.site("a").Groups()[0].Epoch
		c.submit("a", &port.Exit{Failed: true})
		c.submit("b", &port.Join{Group: "g", MustExist: true})
		c.submit("c", &port.Join{Group: "g"})
		c.finish()
		if got := c.site("b").refusals; len(got) != 1 || got[0] != port.NoGroup {
			t.Fatalf("b was refused with %v, want NoGroup", got)
		}
		if g := c.site("a").Groups()[0]; g.Epoch <= old || g.ID != 1 || g.Members[0] != c.site("c").process {
			t.Fatalf("got %v, want c alone in a new epoch", g)
		}
	}
}

func TestOutsiderCastsWhileTheViewChanges(t *testing.T) {
	c := newCluster(t, ids.FirstLevel, "abc")
	c.form("g", "a")
	c.submit("b", &port.Join{Group: "g"})
	c.cast("c", port.CBCAST, "before", toGroups("g")) // c has not heard of the join
	c.pass("b", "c")
	c.cast("c", port.CBCAST, "after", toGroups("g"))
	c.finish()
	c.expect("a", "before after")
	c.expect("b", "after")
	c.reached(marks.BcastOutsiderWaited)
}

// The priority of "aside" is carried to c while the body of "cause", which comes before it, is still on its way.
func TestCarriedPriorityKeepsItsPlaceInItsThread(t *testing.T) {
	for c := range atEachLevel(t, "abcde") {
		c.send("a", port.Cast{Kind: port.CBCAST, To: c.to("cd"), Payload: padded("cause", maxPacket+1)})
		c.cast("a", port.ABCAST, "aside", c.to("be"))
		c.send("a", port.Cast{Kind: port.CBCAST, To: c.to("c"), Payload: padded("carrier", maxPacket+1)})
		c.pass("a", "be")
		c.pass("be", "a")
		c.passShort("a", "c")
		c.reached(marks.BcastCarriedFinal)
		a, at := c.site("a"), c.site("c")
		c.cast("c", port.CBCAST, "own", c.to("c"))
		c.submit("c", at.requestFlush())
		c.step(a, at, a.busy(at)[0])
		c.drain(at)
		c.expect("c", "own cause")
		if c.submit("c", at.requestFlush()); c.casts[0].flushed {
			t.Fatal("Flush returned while d lacked the cause")
		}
		c.cast("c", port.CBCAST, "effect", c.to("d"))
		c.pass("c", "d")
		c.finish()
		c.expect("d", "cause effect")
	}
}
