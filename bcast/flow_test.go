package bcast

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// congest has a fill the backlog of b, which consumes nothing.
func congest(t *testing.T) *cluster {
	c := newCluster(t, secondLevel, "abc")
	c.site("b").hoards = true
	c.send("a", port.Cast{Kind: port.CBCAST, To: c.to("b"), Payload: padded("flood", int(congestedAbove))})
	c.settle()
	c.reached(marks.BcastCreditParked)
	if c.site("a").owed == 0 {
		t.Fatal("a has its credit back while b is congested")
	}
	return c
}

func TestCongestionHoldsBackCreditButNoMessage(t *testing.T) {
	c := congest(t)
	c.cast("c", port.ABCAST, "x", c.to("b"))
	c.cast("c", port.GBCAST, "y", c.to("b"))
	c.settle()
	c.expect("b", "flood x y")
	c.submit("b", &port.Consumed{Cost: c.site("b").hoarded})
	c.finish()
}

func TestCreditComesBackWhenTheCongestedGo(t *testing.T) {
	c := congest(t)
	c.submit("b", &port.Exit{Failed: true})
	c.finish()

	c = congest(t)
	c.crash("b")
	c.install("ac")
	c.finish()
}

func TestLeavingReturnsTheCreditOfThatGroupAlone(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.form("g", "bc")
		c.form("h", "b")
		c.site("b").hoards = true
		c.send("a", port.Cast{Kind: port.CBCAST, To: toGroups("g"), Payload: padded("flood", int(congestedAbove))})
		c.settle()
		c.cast("a", port.GBCAST, "x", toGroups("g", "h"))
		c.cast("a", port.ABCAST, "y", c.to("b"))
		one := port.CostOf([]byte("x"))
		for _, step := range []struct {
			group string
			owed  port.Cost
		}{{"g", 2 * one}, {"h", one}} {
			c.submit("b", &port.Leave{Group: step.group})
			c.settle()
			if owed := c.site("a").owed; owed != step.owed {
				t.Fatalf("b has left %s, and a is owed %d, want %d", step.group, owed, step.owed)
			}
		}
		c.submit("b", &port.Consumed{Cost: c.site("b").hoarded})
		c.finish()
	}
}

func TestTheCreditOfASenderThatExitedIsDropped(t *testing.T) {
	c := congest(t)
	c.submit("a", &port.Exit{})
	c.settle()
	if stats := c.site("a").Stats(); stats.Parked != 0 || stats.Congested != 1 {
		t.Fatalf("a holds %+v", stats)
	}
}

// Each tiny cast to c drags along a large body, whose credit comes back as soon as b holds it. So a's window alone
// does not bound what piles up on the link to a silent c.
func TestBodiesCarriedToASilentSiteAreBounded(t *testing.T) {
	const size = maxPacket
	for c := range atEachLevel(t, "abc") {
		for i := range 3 * maxCarried / size {
			c.send("a", port.Cast{Kind: port.CBCAST, To: c.to("b"), Payload: padded(fmt.Sprint("large", i), size)})
			c.cast("a", port.CBCAST, fmt.Sprint("tiny", i), c.to("c"))
			c.settleAmong("ab")
		}
		queued := 0
		for _, through := range c.site("a").busy(c.site("c")) {
			queued += len(bytes.Join(c.site("a").out[lane{"c", through}], nil))
		}
		if queued > maxCarried+2*size {
			t.Fatalf("%d bytes wait for c", queued)
		}
		if got := len(c.site("b").entries); got != 3*maxCarried/size {
			t.Fatalf("c's silence held up b, which delivered only %d", got)
		}
		c.finish()
	}
}

func TestFlushWaitsForWhatWasDelivered(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.cast("a", port.CBCAST, "x", c.to("bc"))
		c.pass("a", "b")
		c.submit("b", c.site("b").requestFlush())
		c.settleAmong("ab")
		if c.casts[0].flushed {
			t.Fatal("Flush returned while c lacked x")
		}
		c.crash("a")
		c.install("bc")
		c.finish()
		c.expect("c", "x")
	}
}

func TestCreditStaysParkedThroughAFlush(t *testing.T) {
	c := congest(t)
	c.install("abc")
	for range 3 {
		c.passOn("abc", "abc", func(l Lane) bool { return l == laneRounds })
	}
	if a := c.site("a"); a.Flushing() || a.owed == 0 {
		t.Fatalf("a is owed %d, and flushing is %v", a.owed, a.Flushing())
	}
	c.submit("b", &port.Consumed{Cost: c.site("b").hoarded})
	clear(c.site("b").out) // a never hears of the relief
	c.install("abc")
	c.finish()
}

func TestWhatWaitsForAFarSiteCongestsNobody(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.site("b").hoards = true
	for _, s := range c.named("ab") {
		s.links["c"] = Link{Length: tick}
	}
	c.runFor(1, "ab", func() {})
	c.send("a", port.Cast{Kind: port.ABCAST, To: toGroups("g"), Payload: padded("x", 2*int(congestedAbove))})
	c.settleAmong("ab")
	if n := c.site("a").Stats().Congested; n != 0 {
		t.Fatalf("nothing could be delivered, and %d processes are congested", n)
	}
	c.settle()
	if n := c.site("a").Stats().Congested; n != 1 {
		t.Fatalf("b reads nothing, and %d processes are congested", n)
	}
	c.submit("b", &port.Consumed{Cost: c.site("b").hoarded})
	c.finish()
}
