package views

import (
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
)

func (c *cluster) expel(by, host string) {
	c.note("%s asks to expel %s", by, host)
	c.at(by).Expel(c.now, c.at(host).id, "it lags")
	c.drain(c.at(by))
}

func TestAnyMemberHasAnyOtherExpelled(t *testing.T) {
	for seed := range uint64(90) {
		c := foundedAt(t, top, seed, seed%2 == 0, "a b c")
		hosts := c.ranked()
		asker, laggard := c.at(hosts[seed%3]), c.at(hosts[seed/3%3])
		witness := c.at(hosts[(seed/3+1)%3])
		c.expel(asker.host, laggard.host)
		c.steps(1000)
		c.run(failAfter)
		if v := witness.views[1]; v.View.Has(laggard.id) || v.Reason != laggard.host+" was expelled: it lags" {
			c.fail("view 2 is %+v", v)
		}
		if laggard.State() != Excluded || !strings.Contains(laggard.Explain(), "it lags") {
			c.fail("the laggard says: %s", laggard.Explain())
		}
		c.wantPrimary("a b c")
	}
}

func TestAnExpulsionDoesNotWaitForTheManager(t *testing.T) {
	c := foundedAt(t, top, 1, true, "a b c")
	hosts := c.ranked()
	c.split(hosts[0]) // and nobody notices
	c.expel(hosts[2], hosts[0])
	c.steps(1000)
	c.wantPrimary(hosts[1] + " " + hosts[2])
}

func TestExpulsionsLeaveAMajority(t *testing.T) {
	for seed := range uint64(100) {
		c := foundedAt(t, top, seed, false, "a b c d e")
		hosts := c.ranked()
		c.rng.Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
		for i := range hosts {
			c.expel(hosts[i], hosts[(i+1)%len(hosts)])
		}
		c.run(failAfter)
		if n := len(c.history[c.sites[0].Founding()][2].Sites); n < 3 || n == 5 {
			c.fail("view 2 has %d sites", n)
		}
	}
}

// The third site is dead, and nobody knows it yet. Without the laggard the cluster would stall for good.
func TestAnExpulsionIsDroppedIfTheLaggardIsNeeded(t *testing.T) {
	for seed := range uint64(20) {
		c := foundedAt(t, top, seed, false, "a b c")
		laggard := c.at("b")
		c.kill("c")
		c.expel("a", "b")
		c.steps(1000)
		c.run(failAfter)
		c.expel("a", "b")
		c.run(failAfter)
		c.start("c")
		c.run(2 * failAfter)
		if c.wantPrimary("a b c"); !laggard.alive {
			c.fail("b was expelled")
		}
	}
}

func TestNobodyIsExpelledAtTheFirstLevel(t *testing.T) {
	c := foundedAt(t, ids.Levels{Speaks: ids.TopLevel}, 1, false, "a b c")
	if c.expel("a", "b"); c.step() {
		c.fail("a message was sent")
	}
	if c.run(failAfter); c.latest.ID != 1 {
		c.fail("the view changed")
	}
}
