package views

import (
	"slices"
	"strings"
	"testing"
)

func TestAllRestartAfterAPowerCutWithNoTimer(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	founding := c.at("a").Founding()
	c.kill("a b c")
	c.start("a")
	c.run(3 * failAfter)
	c.want("a", Joining, "waits for 1 more of")
	c.start("b c")
	c.settle()
	if c.wantPrimary("a b c"); c.at("a").View().ID < 2 || c.at("a").Founding() != founding {
		c.fail("this is not the same cluster")
	}
}

func TestAStaleMajorityWaitsForTheLastToFail(t *testing.T) {
	c := founded(t, 1, true, "a b c d e")
	for _, host := range []string{"a", "b", "c"} {
		c.kill(host)
		c.settle()
	}
	c.wantPrimary("d e")
	c.kill("d e")

	// These are a majority of view 1, but c knows that there was another.
	c.start("a b c")
	c.run(3 * failAfter)
	c.want("a", Joining, "view 3")
	c.start("d")
	c.run(3 * failAfter)
	c.want("a", Joining, "waits for 1 more of e")
	c.start("e")
	c.settle()
	c.wantPrimary("a b c d e")
}

func TestAMajorityResumesWithoutTheRest(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	c.kill("a b c")
	c.start("a b")
	c.settle()
	c.want("a", Primary, "")
	c.run(failAfter)
	c.wantPrimary("a b")
}

func TestRestartAfterEverySiteLeft(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	for _, host := range []string{"a", "b", "c"} {
		c.leave(host)
		c.settle()
	}
	c.start("a b")
	c.run(3 * failAfter)
	c.want("a", Joining, "waits for 1 more of c")
	c.start("c")
	c.settle()
	c.wantPrimary("a b c")
}

func TestPowerFailsAtEveryStepOfAJoinAndAgainDuringRecovery(t *testing.T) {
	for first, more := 0, true; more; first++ {
		for second := 0; second < 40; second += 3 {
			c := founded(t, uint64(second), true, "a")
			c.expect = 0
			c.start("b c")
			c.noticeAll()
			more = c.steps(first)
			c.kill("a b c")
			c.start("a b c")
			c.noticeAll()
			c.steps(second)
			c.kill("a b c")
			c.start("a b c")
			c.run(failAfter)
			c.wantPrimary("a b c")
		}
	}
}

func TestRestartedSitesReviveAStalledSurvivor(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	survivor := c.at("c")
	c.kill("a b")
	c.run(failAfter)
	c.want("c", Stalled, "")
	c.start("a")
	c.run(2 * failAfter)
	if c.wantPrimary("a c"); c.at("c") != survivor || c.latest.Sites[0] != survivor.id {
		c.fail("the survivor lost its place")
	}
}

func TestASiteThatLostItsDirectoryHasNoVote(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	c.kill("a b c")
	delete(c.disks, "b")
	c.start("a b")
	c.run(3 * failAfter)
	c.want("a", Joining, "waits for 1 more of")
	c.want("b", Joining, "has no majority")
}

func (c *cluster) force(host string) {
	c.t.Helper()
	if err := c.at(host).Force(c.now); err != nil {
		c.fail("%v", err)
	}
	c.drain(c.at(host))
	c.settle()
}

func TestAForcedPrimaryShutsOutTheAbandonedSide(t *testing.T) {
	c := founded(t, 1, true, "a b c d e")
	if err := c.at("a").Force(c.now); err == nil || !strings.Contains(err.Error(), "no need") {
		c.fail("forcing a primary that has a majority: %v", err)
	}
	survivor := c.at("b")
	c.split("c d e")
	c.kill("a")
	c.start("a")
	c.run(failAfter)
	c.wantPrimary("c d e") // the operator is wrong to think them gone

	plan, err := c.at("a").PlanForce()
	slices.Sort(plan.Abandon)
	if err != nil || list(plan.Keep) != "b, a" || list(plan.Abandon) != "c, d, e" || !strings.Contains(plan.Warning, "is lost") {
		c.fail("the plan is %+v, %v", plan, err)
	}
	c.force("a")
	if c.wantPrimary("a b"); c.at("b") != survivor || survivor.View().ID != 2 {
		c.fail("the survivor did not carry on")
	}

	c.split()
	c.run(failAfter)
	c.want("c", Refused, "an operator forced a new primary")
	c.start("c")
	c.run(failAfter)
	c.want("c", Refused, "remove its data directory")
	delete(c.disks, "c")
	c.start("c")
	c.run(failAfter)
	c.wantPrimary("a b c")
}

func TestWithoutDirectoriesTheAbandonedAreExcludedAndRejoin(t *testing.T) {
	c := founded(t, 1, false, "a b c")
	abandoned := c.at("b")
	c.split("a", "b", "c")
	c.run(failAfter)
	c.force("a")
	c.wantPrimary("a")
	c.split()
	c.run(failAfter)
	if c.wantPrimary("a b c"); abandoned.State() != Excluded {
		c.fail("the abandoned incarnation is %v", abandoned.State())
	}
}

func TestForceNeedsAView(t *testing.T) {
	c := newCluster(t, 1, 3, true)
	c.start("a")
	if _, err := c.at("a").PlanForce(); err == nil || !strings.Contains(err.Error(), "no record of a view") {
		c.fail("%v", err)
	}
}

func TestADirectoryFromAnotherFoundingIsRefused(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	c.disks["c"] = founded(t, 2, true, "c x y").disks["c"]
	c.kill("c")
	c.start("c")
	c.run(3 * failAfter)
	c.want("c", Refused, "founded separately")
	c.wantPrimary("a b")
}

func TestNothingLeavesBeforeItIsDurable(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	hosts := c.ranked()
	c.leave(hosts[2])
	for c.deliver() { // and no write ever ends
	}
	if c.at(hosts[0]).writing == nil || c.at(hosts[1]).acknowledged.entry != nil {
		c.fail("the proposal left before its record was stored")
	}
}
