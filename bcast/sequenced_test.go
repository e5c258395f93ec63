package bcast

import (
	"fmt"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// newGroup has the members form the group g. The first of them is its sequencer.
func newGroup(t *testing.T, sites, members string) *cluster {
	c := newCluster(t, secondLevel, sites)
	c.form("g", members)
	return c
}

func sequenced(text string, size int) port.Cast {
	return port.Cast{Kind: port.ABCAST, Label: port.SequencedLabel("g"), To: toGroups("g"), Payload: padded(text, size)}
}

func (c *cluster) sequence(from, text string) { c.send(from, sequenced(text, 0)) }

func (c *cluster) expectGap(at string, want bool) {
	c.t.Helper()
	if v := c.site(at).Groups()[0]; v.Gap != want {
		c.t.Fatalf("%s has the view %+v", at, v)
	}
}

func TestSequencedCastTakesTwoHopsAndAMajority(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.sequence("b", "x")
	c.pass("b", "a")
	c.expect("ab", "") // only the sequencer is known to hold the number
	c.pass("a", "b")
	c.expect("b", "x")
	c.submit("b", c.site("b").requestFlush())
	c.settleAmong("ab")
	c.expect("a", "x")
	if owed := c.site("b").owed; owed != 0 || c.casts[0].flushed {
		t.Fatalf("committed, and not stable: b is owed %d, and flushed is %v", owed, c.casts[0].flushed)
	}
	c.finish()
}

func TestOptimisticSequencedCastKeepsItsPlace(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	for _, text := range []string{"quick", "resilient", "behind"} {
		cast := sequenced(text, 0)
		cast.Optimistic = text != "resilient"
		c.send("a", cast)
	}
	c.expect("a", "quick")
	c.finish()
	c.expect("abc", "quick resilient behind")
}

func TestNumberWithoutItsBodyIsNotHeld(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.send("b", sequenced("x", spreadAbove))
	c.pass("b", "a")
	c.settleAmong("ac")
	c.expect("ac", "")
	c.reached(marks.BcastNumberFirst)
	c.crash("b")
	c.install("ac")
	c.finish()
	c.expect("ac", "x") // the sequencer had the body
}

func TestSurvivorsPoolTheLongestPrefix(t *testing.T) {
	c := newGroup(t, "abcde", "abcd")
	c.sequence("d", "numbered")
	c.pass("d", "a")
	c.sequence("a", "own")
	c.pass("a", "b")
	c.sequence("a", "lost")
	c.sequence("e", "outside")
	c.sequence("d", "unnumbered")
	c.crash("a")
	c.install("bcde")
	c.finish()
	c.expect("bcd", "numbered own unnumbered outside")
	c.expectGap("b", false)
}

func TestSecondFailureWhilePooling(t *testing.T) {
	c := newGroup(t, "abcde", "abcde")
	c.sequence("a", "x")
	c.settleAmong("abc")
	c.expect("abc", "x")
	c.crash("a")
	c.install("bcde")
	c.pass("b", "d")
	c.crash("b")
	c.install("cde")
	c.finish()
	c.expect("cde", "x")
	c.expectGap("d", false)
}

func TestGapCountsFailuresUntilAFlushEnds(t *testing.T) {
	for _, ends := range []bool{true, false} {
		c := newGroup(t, "abcde", "abc")
		c.sequence("a", "x")
		c.settleAmong("ab")
		c.crash("a")
		c.install("bcde")
		if ends {
			c.settle()
		}
		c.crash("b")
		c.install("cde")
		c.finish()
		c.expectGap("c", !ends)
		c.expect("c", map[bool]string{true: "x"}[ends])
	}
}

func TestLargeGroupCommitsThroughItsSequencer(t *testing.T) {
	c := newGroup(t, "abcdefg", "abcdefg")
	c.sequence("b", "x")
	c.settleAmong("abc")
	c.expect("abc", "")
	c.settleAmong("abcd")
	c.expect("abcd", "x")
	if lanes := c.site("b").busy(c.site("e")); len(lanes) > 0 {
		t.Fatalf("b has sent something to e, on the lanes %v", lanes)
	}
	c.finish()
}

// runFor ticks every site, and lets the named ones talk in between. It returns the sites that were accused.
func (c *cluster) runFor(n int, among string, each func()) (accused string) {
	for range n {
		each()
		c.settleAmong(among)
		for _, s := range c.named(among) {
			for _, laggard := range s.Tick().Laggards {
				accused += laggard.Site.Name
			}
		}
	}
	return accused
}

func (c *cluster) setRoundTrip(a, b string, d time.Duration) {
	c.site(a).links[b], c.site(b).links[a] = Link{RoundTrip: d}, Link{RoundTrip: d}
}

func TestSequencerMovesOnlyToAClearlyBetterSite(t *testing.T) {
	for near, want := range map[time.Duration]rank{90 * time.Millisecond: 0, 2 * time.Millisecond: 1} {
		c := newGroup(t, "abc", "abc")
		c.setRoundTrip("a", "b", 100*time.Millisecond)
		c.setRoundTrip("a", "c", 100*time.Millisecond)
		c.setRoundTrip("b", "c", near)
		c.runFor(3*failAfter, "abc", func() { c.sequence("c", fmt.Sprint(len(c.casts))) })
		c.finish()
		d := c.site("a").dir
		if got, moves := d.sequencerOf(d.groups["g"]), c.marks[marks.BcastSequencerMoved]; got != want || moves > 3 {
			t.Fatalf("with b and c %v apart the sequencer has the rank %d, and sites saw %d moves", near, got, moves)
		}
	}
}

func TestSendersOrderSurvivesAChangeOfLevel(t *testing.T) {
	c := newCluster(t, ids.FirstLevel, "abc")
	c.form("g", "abc")
	c.submit("b", &port.Join{Group: "h", Resilience: 1})
	c.sequence("b", "before")
	c.pass("b", "c")
	c.level = secondLevel
	c.install("abc")
	c.sequence("b", "after")
	c.settle()
	c.sequence("b", "alone")
	c.settleAmong("ab")
	c.expect("ab", "before after alone")
	c.finish()
	if got := c.site("b").refusals; len(got) != 1 || got[0] != port.Unsupported {
		t.Fatalf("b was refused with %v", got)
	}
}

func TestLateBodyIsFetchedFromTheSequencer(t *testing.T) {
	for quiet, ticks := range map[time.Duration]int{time.Second: 3, 0: failAfter/4 + 2} {
		c := newGroup(t, "abcd", "abc")
		c.send("d", sequenced("first", spreadAbove))
		c.send("d", sequenced("second", spreadAbove))
		c.pass("d", "a")
		c.sequence("b", "small")
		c.site("b").links["d"] = Link{Quiet: quiet}
		c.runFor(ticks, "ab", func() {})
		c.expect("ab", "first second small")
		c.finish()
	}
}

func TestBodyIsNotSpreadOnALinkThatIsBehind(t *testing.T) {
	c := newGroup(t, "abc", "abc")
	c.site("b").links["c"] = Link{Queued: 2 * maxSpreadLag}
	c.send("b", sequenced("x", spreadAbove))
	c.pass("b", "a")
	c.pass("a", "c")
	c.expect("c", "x")
	c.finish()
}

func TestLowDegreeRunsOnlyALittleAheadOfAMajority(t *testing.T) {
	c := newCluster(t, secondLevel, "abc")
	c.submit("a", &port.Join{Group: "g", Resilience: port.ResilienceOf(0)})
	c.settle()
	c.form("g", "bc")
	a := c.site("a")
	a.maxHistory = 16 * 3 * port.CostOf(nil)
	send := func() { c.sequence("a", fmt.Sprint(len(c.casts))) }
	if accused := c.runFor(3*failAfter, "a", send); accused != "" {
		t.Fatalf("a hears nobody, and accuses %q", accused)
	}
	c.expect("a", "0 1 2")
	if accused := c.runFor(3*failAfter/2, "ab", send); accused != "c" {
		t.Fatalf("%q is accused", accused)
	}
	c.finish()
}

func TestLargeGroupPoolsOnlyWhatEachSiteLacks(t *testing.T) {
	c := newGroup(t, "abcdefg", "abcdefg")
	c.sequence("a", "x")
	c.runFor(3, "abcdef", func() {})
	c.crash("a")
	c.install("bcdefg")
	c.pass("bcdef", "b")
	if got := c.site("b").Stats().Rescued; got != 0 {
		t.Fatalf("b holds everything, and was sent %d casts", got)
	}
	c.finish()
	c.expect("g", "x")
}

func TestSequencerStaysWhileAMemberLags(t *testing.T) {
	c := newGroup(t, "abcd", "abcd")
	for i, a := range c.sites {
		for _, b := range c.sites[:i] {
			c.setRoundTrip(a.id.Name, b.id.Name, map[bool]time.Duration{true: time.Second, false: tick}[b == c.sites[0]])
		}
	}
	c.sequence("a", "x")
	for range 3 * failAfter {
		c.passShort("abcd", "abcd")
		if accused := c.runFor(1, "abc", func() {}); accused != "" {
			t.Fatalf("%q is accused", accused)
		}
	}
	c.runFor(failAfter, "abcd", func() {})
	c.reached(marks.BcastSequencerMoved)
	c.finish()
}
