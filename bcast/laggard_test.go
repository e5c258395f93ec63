package bcast

import (
	"fmt"
	"testing"

	"github.com/isis-go/toolkit/internal/port"
)

// expectAccused lets the named sites talk for n ticks, with nothing new cast.
func (c *cluster) expectAccused(n int, among, want string) {
	c.t.Helper()
	if got := c.runFor(n, among, func() {}); got != want {
		c.t.Fatalf("%q is accused, want %q", got, want)
	}
}

func TestLaggardFillsTheHistoryAndIsAccused(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	a := c.site("a")
	a.maxHistory = 10 * port.CostOf(nil)
	send := func() { c.sequence("b", fmt.Sprint(len(c.casts))) }
	if accused := c.runFor(failAfter, "ab", send); accused != "" || a.histories[0].held != 10 {
		t.Fatalf("too soon, %q is accused, and %d casts are numbered", accused, a.histories[0].held)
	}
	if lags := a.Lags(); len(lags) != 1 || lags[0].Member.Name != "c" || lags[0].Holds != SlowLink {
		t.Fatalf("the lags are %+v", lags)
	}
	if accused := c.runFor(failAfter, "ab", send); accused != "c" {
		t.Fatalf("%q is accused", accused)
	}
	c.install("ab")
	c.finish()
}

func TestLaggardThatHoldsUpALeaveIsAccused(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.sequence("b", "x")
	c.expectAccused(3*failAfter, "ab", "")
	c.submit("b", &port.Leave{Group: "g"})
	c.expectAccused(failAfter+2, "ab", "c")
	c.finish()
}

func TestTheLastLinkToHealAfterAnOutageIsNoLaggard(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.sequence("a", "x")
	c.submit("a", &port.Leave{Group: "g"})
	c.runFor(failAfter-1, "a", func() {})
	c.site("a").SetStalled(true)
	c.site("a").SetStalled(false)
	c.expectAccused(failAfter-1, "ab", "")
	c.expectAccused(failAfter, "ab", "c")
	c.finish()
}

func TestPacerSparesWhoeverKeepsHalfThePace(t *testing.T) {
	const pace = 100
	for name, c := range map[string]struct {
		follows func(tick int) port.Cost
		slow    bool
	}{
		"stopped":          {func(int) port.Cost { return 0 }, true},
		"two fifths":       {func(int) port.Cost { return 40 }, true},
		"three fifths":     {func(int) port.Cost { return 60 }, false},
		"paused for a bit": {func(tick int) port.Cost { return pace * port.Cost(min(tick/5, 1)) }, false},
	} {
		var p pacer
		for range 10 {
			p.tooSlow(lapse{gained: pace}, failAfter)
		}
		slow, followed := false, port.Cost(0)
		for tick := range 3 * failAfter {
			followed += c.follows(tick)
			slow = p.tooSlow(lapse{c.follows(tick), followed, true, true}, failAfter) || slow
		}
		if slow != c.slow {
			t.Errorf("%s: too slow is %v", name, slow)
		}
	}
}

func TestFlushAccusesOnlyAMinorityOfTheGroup(t *testing.T) {
	for slow, want := range map[string]string{"c": "c", "bc": ""} {
		c := newGroup(t, "abcde", "abc")
		c.sequence("a", "x")
		c.install("abcde")
		for _, s := range c.named(slow) {
			c.site("a").links[s.id.Name] = Link{Queued: drainedBelow}
		}
		if accused := c.runFor(failAfter, "ade", func() {}); accused != want {
			t.Errorf("with slow links to %q, %q is accused", slow, accused)
		}
		c.finish()
	}
}

// The senders make one large cast in every ten ticks.
func TestPacerIsNotMisledByLargeCasts(t *testing.T) {
	const size = 1000
	var p pacer
	var followed port.Cost
	for tick := range 10 * failAfter {
		var gained port.Cost
		if blocked := tick >= 30; !blocked && tick%10 == 0 || tick == 30 {
			gained = size
		} else if blocked && tick%12 == 0 {
			gained, followed = size, followed+size
		}
		if p.tooSlow(lapse{gained, followed, true, tick >= 30}, 2*failAfter) {
			t.Fatalf("a site at five sixths of the pace is too slow, at tick %d", tick)
		}
	}
}

func TestAViewWaitsForALaggardAsLongAgainAsForTheMajority(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.sequence("a", "x")
	c.submit("a", &port.Leave{Group: "g"})
	c.runFor(3*failAfter, "a", func() {})
	c.expectAccused(2*failAfter, "ab", "")
	c.expectAccused(failAfter+2, "ab", "c")
	c.finish()
}

func TestALargeCastEarnsALaggardMoreTime(t *testing.T) {
	for name, change := range map[string]func(*cluster){
		"leave":     func(c *cluster) { c.submit("a", &port.Leave{Group: "g"}) },
		"site view": func(c *cluster) { c.install("abc") },
	} {
		c := newGroup(t, "abc", "abc")
		c.send("a", sequenced("x", 2*trialStep))
		c.site("a").links["c"] = Link{Queued: 2 * trialStep}
		change(c)
		if accused := c.runFor(3*failAfter-1, "ab", func() {}); accused != "" {
			t.Fatalf("%s: %q is accused too soon", name, accused)
		}
		if accused := c.runFor(3, "ab", func() {}); accused != "c" {
			t.Fatalf("%s: %q is accused", name, accused)
		}
		c.finish()
	}
}

func TestFlushBlamesNoPlainBacklogOnSequencedCasts(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.sequence("a", "x")
	c.send("a", port.Cast{Kind: port.CBCAST, To: toGroups("g"), Payload: padded("plain", drainedBelow)})
	c.install("abc")
	c.site("a").links["c"] = Link{Queued: drainedBelow}
	c.expectAccused(3*failAfter, "ab", "")
	c.finish()
}

func TestAStuckLinkIsNotBlamedOnItsFarEnd(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.sequence("a", "x")
	c.submit("a", &port.Leave{Group: "g"})
	c.site("a").links["c"] = Link{Stuck: true}
	accused := c.runFor(2*failAfter, "ab", func() {})
	c.site("a").links["c"] = Link{}
	if accused += c.runFor(failAfter-1, "ab", func() {}); accused != "" {
		t.Fatalf("%q is accused", accused)
	}
	c.expectAccused(failAfter, "ab", "c")
	c.finish()
}

func TestFlushTakesNoPlainBacklogAsProofOfASoundLink(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.sequence("a", "x")
	c.send("a", port.Cast{Kind: port.CBCAST, To: c.to("b"), Payload: padded("plain", drainedBelow)})
	c.install("abc")
	c.site("a").links["b"], c.site("a").links["c"] = Link{Queued: drainedBelow}, Link{Queued: drainedBelow}
	c.expectAccused(3*failAfter, "a", "")
	c.finish()
}

func TestPacerForgetsAnIdleSpell(t *testing.T) {
	const pace, idle, busy = 1000, 1000 * failAfter, 2 * failAfter
	var p pacer
	for tick := range idle + busy {
		p.tooSlow(lapse{gained: pace * port.Cost(tick/idle), behind: true}, failAfter)
	}
	for tick := range port.Cost(failAfter + 1) {
		if p.tooSlow(lapse{pace / 10, tick * pace / 10, true, true}, failAfter) {
			return
		}
	}
	t.Fatal("a tenth of the pace is not too slow")
}

func TestALargeCastEarnsNoTimeOnceAllHoldIt(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.send("a", sequenced("large", trialStep))
	c.pass("a", "bc")
	c.sequence("a", "small")
	c.pass("bc", "a")
	if trial := c.site("a").histories[0].trial(failAfter); trial != failAfter {
		t.Fatalf("a trial lasts %d ticks", trial)
	}
	c.finish()
}
