package views

import (
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
)

// withoutC returns a cluster of a and b, from which c has failed.
func withoutC(t *testing.T, seed uint64) *cluster {
	c := foundedAt(t, top, seed, true, "a b c")
	c.kill("c")
	c.settle()
	c.wantPrimary("a b")
	c.wantAbsent("a", "c")
	return c
}

func (c *cluster) wantAbsent(at, want string) {
	c.t.Helper()
	if got := list(names(c.at(at).latest().absent)); got != want {
		c.fail("seats are kept for %q, want %q", got, want)
	}
}

func TestAnyTwoOfTheLastThreeResume(t *testing.T) {
	for seed := range uint64(20) {
		c := withoutC(t, seed)
		survivor := c.at("b")
		c.kill("a")
		c.run(failAfter)
		c.want("b", Stalled, "reaches 1 of 3 in view 2, and not a, c; c is out of the view but keeps its seat")
		c.start("c")
		c.run(2 * failAfter)
		if c.wantPrimary("b c"); c.at("b") != survivor {
			c.fail("the survivor lost its state")
		}
		c.wantAbsent("c", "a")

		c.kill("b c") // and a's record is now as stale as c's was
		c.start("a")
		c.run(2 * failAfter)
		c.want("a", Joining, "waits for 1 more of b, c")
		c.start("c")
		c.run(2 * failAfter)
		c.wantPrimary("a c")
		c.start("b")
		c.settle()
		c.wantPrimary("a b c")
		c.wantAbsent("b", "")
	}
}

func TestTheLastThreeOfFiveKeepTheirSeats(t *testing.T) {
	c := foundedAt(t, top, 1, true, "a b c d e")
	for _, host := range strings.Fields("a b c d") {
		c.kill(host)
		c.settle()
	}
	c.start("a b")
	c.run(3 * failAfter)
	c.want("e", Stalled, "and not d, c")
	c.start("c")
	c.run(2 * failAfter)
	c.wantPrimary("a b c e")
}

func TestNoSeatIsKeptAtTheFirstLevelOrWithoutDirectories(t *testing.T) {
	for _, c := range []*cluster{
		foundedAt(t, ids.Levels{Speaks: ids.TopLevel}, 1, true, "a b c"), foundedAt(t, top, 1, false, "a b c"),
	} {
		c.kill("c")
		c.settle()
		c.kill("a")
		c.start("c")
		c.run(3 * failAfter)
		c.want("b", Stalled, "reaches 1 of 2")
	}
}

func TestSeatsAreKeptOnceTheLevelIsRaised(t *testing.T) {
	c := foundedAt(t, ids.Levels{Speaks: ids.TopLevel}, 1, true, "a b c")
	stale := c.disks["c"]
	c.split("c") // so that its record stays at the first level
	if err := c.at("a").RaiseLevel(c.now); err != nil {
		t.Fatal(err)
	}
	c.drain(c.at("a"))
	c.steps(1000)
	c.kill("c")
	c.split()
	c.settle()
	c.kill("a")
	if c.start("c"); !slices.Equal(c.disks["c"], stale) {
		c.fail("c heard of the raise")
	}
	c.run(2 * failAfter)
	c.wantPrimary("b c")
}

func TestAWipedDirectoryHasNoSeat(t *testing.T) {
	c := withoutC(t, 1)
	delete(c.disks, "c")
	c.kill("a")
	c.start("c")
	c.run(3 * failAfter)
	c.want("b", Stalled, "reaches 1 of 3")
	c.start("a")
	c.run(2 * failAfter)
	c.wantPrimary("a b c")
}

func TestANewSiteTakesTheAbsentSeat(t *testing.T) {
	c := withoutC(t, 1)
	c.start("d")
	c.settle()
	c.wantPrimary("a b d")
	c.kill("a d")
	c.start("c")
	c.run(3 * failAfter)
	c.want("b", Stalled, "and not a, d")
}

func TestALeaveOrAForcedPrimaryResetsTheSeats(t *testing.T) {
	c := withoutC(t, 1)
	c.leave("a")
	c.run(failAfter)
	c.wantPrimary("b")
	c.wantAbsent("b", "")

	c = foundedAt(t, top, 1, true, "a b c")
	c.leave("c")
	c.run(failAfter)
	c.wantAbsent("b", "")

	c = withoutC(t, 1)
	c.kill("a")
	c.start("d")
	c.run(failAfter)
	if plan, err := c.at("b").PlanForce(); err != nil || list(plan.Abandon) != "a, c" {
		c.fail("the plan is %+v, %v", plan, err)
	}
	c.force("b")
	c.wantPrimary("b d")
	c.wantAbsent("b", "")
}

// The absent site goes on with one member at every step of what the other had begun, and check sees one history.
func TestTheAbsentSiteChangesSidesAtEveryStep(t *testing.T) {
	for steps, more := 0, true; more; steps++ {
		for seed := range uint64(8) {
			c := withoutC(t, seed)
			c.split("a")
			c.start("c")
			c.noticeAll()
			more = c.steps(steps)
			c.kill("c")
			c.split("b")
			c.start("c")
			c.run(3 * failAfter)
			c.wantPrimary("a c")
			c.split()
			c.run(3 * failAfter)
			c.wantPrimary("a b c")
		}
	}
}

func TestANeededVoterDoesNotWaitForAFlush(t *testing.T) {
	c := withoutC(t, 1)
	c.at("a").cfg.AwaitFlush, c.at("b").cfg.AwaitFlush = true, true
	c.start("c")
	c.run(failAfter)
	c.wantPrimary("a b")
	c.kill("a")
	c.settle()
	c.wantPrimary("b c")
}

func TestImpossibleSeatsAreRefused(t *testing.T) {
	sound := *withoutC(t, 1).at("a").latest()
	for name, spoil := range map[string]func(e *entry){
		"too few sites": func(e *entry) { e.seats, e.absent = e.seats[:1], append(e.absent, e.seats[1]) },
		"too many":      func(e *entry) { e.absent = append(e.absent, e.absent[0]) },
		"a name twice":  func(e *entry) { e.absent = e.seats[:1] },
		"no directory":  func(e *entry) { e.absent = []seat{{id: e.absent[0].id, since: 1}} },
		"first level":   func(e *entry) { e.level = ids.FirstLevel },
	} {
		e := sound
		spoil(&e)
		m := message{kind: kindLog, standing: standing{raise: ids.TopLevel}, log: []*entry{&e}}
		if _, err := decode(m.encode(), ids.TopLevel); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestAnHeirGoesBeforeANamesakeWithoutASeat(t *testing.T) {
	for seed := range uint64(8) { // so that either has the lower identity
		c := withoutC(t, seed)
		c.kill("a")
		c.boot("namesake", "c", Config{})
		c.start("c")
		c.run(3 * failAfter / 2)
		c.wantPrimary("b c")
	}
}
