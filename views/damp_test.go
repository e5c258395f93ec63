package views

import (
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// flap cuts a host off until it is removed, and lets it find that out.
func (c *cluster) flap(host string) {
	c.split(host)
	c.run(failAfter)
	c.split()
	c.settle()
	c.settle()
}

// readmission is how long it takes until the host is a member.
func (c *cluster) readmission(host string) time.Duration {
	began := c.now
	for c.at(host).State() != Primary && c.now.Sub(began) < time.Hour {
		c.run(failAfter / 8)
	}
	return c.now.Sub(began)
}

func TestTheWaitDoublesUpToAMinute(t *testing.T) {
	for _, levels := range []ids.Levels{{}, top} {
		for _, durable := range []bool{false, true} {
			c := foundedAt(t, levels, 1, durable, "a b c")
			var waits []int
			for range 8 {
				c.flap("c")
				waits = append(waits, int(c.readmission("c")/time.Second))
			}
			c.run(4 * time.Minute) // which forgives four
			c.flap("c")
			waits = append(waits, int(c.readmission("c")/time.Second))
			if !slices.Equal(waits, []int{0, 4, 8, 16, 32, 60, 60, 60, 8}) {
				c.fail("it waited for %v seconds", waits)
			}
		}
	}
}

func TestNoWaitExceedsAMinuteAndRareExclusionsCostNothing(t *testing.T) {
	var often, rarely Penalty
	for i := range 20 {
		now := often.Until
		if often = often.after(now, time.Hour); often.Until.Sub(now) > time.Minute {
			t.Fatalf("a wait of %v", often.Until.Sub(now))
		}
		now = ids.Time(0).Add(time.Duration(i) * 30 * failAfter)
		if rarely = rarely.after(now, failAfter); rarely.Until != now {
			t.Fatalf("a wait of %v after a calm spell", rarely.Until.Sub(now))
		}
	}
}

// dampedC returns a cluster in which c has just begun to wait for 8 s.
func dampedC(t *testing.T, durable bool, names string) *cluster {
	c := foundedAt(t, top, 1, durable, names)
	for range 2 {
		c.flap("c")
		c.readmission("c")
	}
	c.flap("c")
	c.want("c", Joining, "excluded repeatedly, so it waits 8s before")
	return c
}

func TestTheWaitOutlastsManagersAndItsOwnIncarnation(t *testing.T) {
	c := dampedC(t, false, "a b c d e")
	c.kill("a")
	c.run(failAfter)
	c.at("c").Dead(c.now, c.at("b").id) // as when its link is given up
	c.drain(c.at("c"))
	if wait := c.readmission("c"); wait != 6*time.Second {
		c.fail("it waited for another %v", wait)
	}
}

func TestARestartedSiteDoesNotWait(t *testing.T) {
	c := dampedC(t, true, "a b c")
	c.kill("c")
	c.start("c")
	c.settle()
	c.wantPrimary("a b c")
}

func TestANeededSiteDoesNotWait(t *testing.T) {
	for _, other := range []string{"a", "b"} {
		c := dampedC(t, true, "a b c")
		c.kill(other)
		c.settle()
		c.wantPrimary(map[string]string{"a": "b c", "b": "a c"}[other])
	}
}

func TestADampedSiteIsPassedOverWhenAnotherJoins(t *testing.T) {
	c := dampedC(t, true, "a b c")
	c.start("d")
	c.settle()
	c.wantPrimary("a b d")
}

func TestAForcedPrimaryTakesADampedSiteAlong(t *testing.T) {
	c := dampedC(t, true, "a b c d e")
	c.kill("a d e")
	c.settle()
	c.force("b")
	c.wantPrimary("b c")
}
