package bcast

import (
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

func TestSenderDiesAfterTellingOneSiteTheFinalPriority(t *testing.T) {
	c := newCluster(t, ids.FirstLevel, "abcd")
	c.send("a", port.Cast{Kind: port.ABCAST, Optimistic: true, To: c.to("bc"), Payload: []byte("x")})
	c.pass("a", "bc")
	c.pass("bc", "a")
	c.pass("a", "b")
	c.crash("a")
	c.send("d", port.Cast{Kind: port.ABCAST, Optimistic: true, To: c.to("bc"), Payload: []byte("y")})
	c.settle()
	c.expect("b", "x y")
	c.expect("c", "") // y is final, but x is in its way
	c.install("bcd")
	c.finish()
	c.expect("c", "x y")
	c.reached(marks.BcastFinalRescued)
}

// The scenario that §3.2 leaves as an exercise. The survivors never learn that c put y above x.
func TestSurvivorsKeepTheOrderOfADeadSite(t *testing.T) {
	c := newCluster(t, ids.FirstLevel, "abcde")
	c.site("a").clock += 100
	c.cast("d", port.ABCAST, "y", c.to("abc"))
	c.cast("a", port.ABCAST, "x", c.to("abc"))
	c.pass("d", "b") // b proposes little for y, which blocks x there
	c.settleAmong("abc")
	c.pass("d", "c")
	c.expect("c", "x")
	c.expect("b", "")
	c.crash("c")
	c.crash("d")
	c.install("abe")
	c.finish()
	c.expect("ab", "x y")
	c.reached(marks.BcastNeverFinal)
}

func TestPredecessorSurvivesAtASiteThatItIsNotFor(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.cast("a", port.CBCAST, "cause", c.to("c"))
		c.cast("a", port.CBCAST, "effect", c.to("b"))
		c.pass("a", "b")
		c.crash("a")
		c.install("bc")
		c.finish()
		c.expect("b", "effect")
		c.expect("c", "cause")
	}
}

func TestSecondAndThirdDeathDuringAFlush(t *testing.T) {
	for _, tc := range []struct{ name, heard, want string }{
		{"one survivor heard the only holder", "d", ""},
		{"every site heard the only holder", "cdefg", "x"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := newCluster(t, secondLevel, "abcdefg")
			c.cast("a", port.CBCAST, "x", c.to("bcdefg"))
			c.pass("a", "b")
			c.crash("a")
			c.install("bcdefg")
			c.pass("b", tc.heard)
			c.crash("b")
			c.settle()
			c.install("cdefg")
			c.pass("cdefg", "d") // d alone gets through this flush's first half
			c.crash("c")
			c.install("defg")
			c.finish()
			c.expect("defg", tc.want)
			c.reached(marks.BcastFlushInterrupted)
		})
	}
}

func TestGBCASTThatOnlyADeadSiteDelivered(t *testing.T) {
	c := newCluster(t, ids.FirstLevel, "abc")
	c.cast("a", port.GBCAST, "x", c.to("abc"))
	c.pass("a", "bc")
	c.pass("bc", "abc")
	c.pass("bc", "a")
	c.expect("a", "x")
	c.expect("bc", "") // they lack a's word that it is ready
	c.crash("a")
	c.install("bc")
	c.finish()
	c.expect("bc", "x")
	c.reached(marks.BcastAllWereReady)
}

func TestMinorityDeliversNothingUniform(t *testing.T) {
	for c := range atEachLevel(t, "abcde") {
		c.form("g", "abcde")
		c.cast("a", port.ABCAST, "x", toGroups("g"))
		c.cast("b", port.GBCAST, "y", c.to("ab"))
		c.install("cde")
		c.settleAmong("ab")
		c.settleAmong("cde")
		c.finish() // the network heals, too late
		c.expect("abcde", "")
	}
}

func TestJoinMeetsLastMemberCrashing(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.form("g", "a")
		c.crash("a")
		c.submit("b", &port.Join{Group: "g", MustExist: true})
		c.settle()
		c.install("bc")
		c.finish()
		if b := c.site("b"); len(b.refusals) != 1 || len(b.Groups()) != 0 {
			t.Fatalf("b has the refusals %v and the groups %v, want one and none", b.refusals, b.Groups())
		}
	}
}

func TestNewcomerOutlivesTheSiteThatOwedItTheDirectory(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.form("g", "ab")
		c.install("abcd")
		c.pass("bcd", "a")
		c.crash("a")
		c.settle()
		if c.site("d").Ready() {
			t.Fatal("d is ready without a directory")
		}
		c.install("bcd")
		c.cast("d", port.ABCAST, "x", toGroups("g"))
		c.finish()
		c.expect("b", "x")
	}
}

// Had a delivered x as soon as it knew the priority, it would have seen the opposite order to b's.
func TestUniformABCASTWaitsUntilAllKnowItsPriority(t *testing.T) {
	for c := range atEachLevel(t, "abcde") {
		c.cast("a", port.ABCAST, "x", c.to("abd"))
		c.pass("a", "bd")
		c.pass("bd", "a") // x is final, but the links to b from a and d now fail
		c.settleAmong("ad")
		c.cast("c", port.ABCAST, "y", c.to("ab"))
		for range 3 {
			c.settleAmong("ac")
			c.settleAmong("bc")
		}
		c.expect("abd", "")
		c.crash("a")
		c.crash("d")
		c.install("bce")
		c.finish()
		c.expect("b", "y x")
	}
}
