package bcast

import (
	"slices"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// losePatience ticks a site until its strangers are overdue.
func (c *cluster) losePatience(name string) {
	for range patience {
		c.site(name).Tick()
	}
	c.drain(c.site(name))
}

func (c *cluster) toldGone(name, of string) bool {
	return slices.Contains(c.site(name).departed.Processes, c.site(of).process)
}

func TestEveryKindOfCastWaitsForAJoiningSite(t *testing.T) {
	for _, kind := range []port.Kind{port.CBCAST, port.ABCAST, port.GBCAST} {
		c := newCluster(t, ids.FirstLevel, "ab")
		c.submit("a", &port.Monitor{Process: c.site("c").process})
		c.cast("a", kind, "x", c.to("bc"))
		c.cast("a", port.CBCAST, "y", c.to("bc"))
		c.settle()
		c.install("abc")
		c.finish()
		c.expect("bc", "x y")
		if c.toldGone("a", "c") {
			t.Fatal("a was told that c had failed")
		}
	}
}

func TestAVerdictOutlivesTheSitesThatReachedIt(t *testing.T) {
	for c := range atEachLevel(t, "a") {
		c.submit("a", &port.Monitor{Process: c.site("c").process})
		c.cast("a", port.CBCAST, "lost", c.to("c"))
		c.submit("c", &port.Join{Group: "g"})
		c.losePatience("a")
		if !c.toldGone("a", "c") {
			t.Fatal("a still waits for c")
		}
		c.install("ab")
		c.settle()
		c.crash("a")
		c.install("bc")
		c.finish()
		if !c.site("c").ended || len(c.site("b").Groups()) > 0 {
			t.Fatal("c's process was reported failed, and lives on")
		}
	}
}

func TestAdmissionOvertakesAnUnfinishedVerdict(t *testing.T) {
	for c := range atEachLevel(t, "ab") {
		c.cast("a", port.ABCAST, "x", c.to("c"))
		c.losePatience("a")
		c.install("abc")
		c.finish()
		c.expect("c", "x")
	}
}

func TestPatienceLastsThroughAStall(t *testing.T) {
	for c := range atEachLevel(t, "ab") {
		c.cast("a", port.CBCAST, "x", c.to("c"))
		c.site("a").SetStalled(true)
		c.losePatience("a")
		c.site("a").SetStalled(false)
		c.settle()
		c.install("abc")
		c.finish()
		c.expect("c", "x")
	}
}

func TestANewSiteDoesNotWaitForOneThatFailedBeforeItsTime(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.crash("c")
		c.install("ab")
		c.settle()
		c.install("abd")
		c.submit("d", &port.Monitor{Process: c.site("c").process})
		c.cast("d", port.CBCAST, "x", c.to("ac"))
		c.finish()
		c.expect("a", "x")
		if !c.toldGone("d", "c") || c.marks[marks.BcastWaitedForStranger] > 0 {
			t.Fatal("d took c for a site that is still to come")
		}
	}
}

func TestStrangersAreBounded(t *testing.T) {
	const named = maxWrittenOff + maxStrangers/2
	for c := range atEachLevel(t, "ab") {
		a := c.site("a")
		for n := range ids.ProcessNumber(named) {
			a.Submit(a.process.Number, &port.Monitor{Process: ids.ProcessID{Site: ids.SiteID{Name: "z"}, Number: n + 1}})
		}
		for range named/maxStrangers + 1 {
			if awaited := a.Stats().Strangers; awaited == 0 || awaited > maxStrangers {
				t.Fatalf("a waits for %d", awaited)
			}
			c.losePatience("a")
			c.settle()
		}
		c.install("abc")
		c.finish()
		told, kept := len(a.departed.Processes), len(c.site("c").dir.writtenOff.members)
		if told != named || kept != maxWrittenOff {
			t.Fatalf("a was told of %d, and c remembers %d", told, kept)
		}
	}
}
