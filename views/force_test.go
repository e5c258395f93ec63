package views

import (
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
)

// All sites but one are lost at every step of a raise, and after it.
func TestAForcedPrimaryKeepsAnyLevelThatItsSiteHeardOf(t *testing.T) {
	var onlyAcknowledged bool
	for steps, more := 0, true; more; steps++ {
		c := foundedAt(t, ids.Levels{Speaks: ids.TopLevel}, 1, true, "a b c d e")
		hosts := c.ranked()
		if err := c.at(hosts[0]).RaiseLevel(c.now); err != nil {
			t.Fatal(err)
		}
		c.drain(c.at(hosts[0]))
		more = c.steps(steps)
		c.kill(hosts[0] + " " + strings.Join(hosts[2:], " "))
		c.run(2 * failAfter)
		committed, acknowledged := c.at(hosts[1]).Held()
		onlyAcknowledged = onlyAcknowledged || acknowledged.Level > committed.Level
		c.force(hosts[1])
		c.wantPrimary(hosts[1])
		if got, want := c.at(hosts[1]).Level(), max(committed.Level, acknowledged.Level); got != want || !more && got != 2 {
			c.fail("after %d steps the forced primary is at level %d, want %d", steps, got, want)
		}
	}
	if !onlyAcknowledged {
		t.Error("no step left the raise acknowledged and not committed")
	}
}

// The level is raised without one site's knowledge, and an operator then forces a primary there.
func TestAForcedPrimaryLowersNoMembersLevel(t *testing.T) {
	for seed := range uint64(60) {
		c := foundedAt(t, ids.Levels{Speaks: ids.TopLevel}, seed, true, "a b c d e")
		hosts := c.ranked()
		c.split(hosts[4])
		if err := c.at(hosts[0]).RaiseLevel(c.now); err != nil {
			t.Fatal(err)
		}
		c.drain(c.at(hosts[0]))
		c.steps(1000)
		raised, behind := c.at(hosts[3]), c.at(hosts[4])
		if got := []ids.Level{raised.views[0].Level, raised.views[1].Level}; !slices.Equal(got, []ids.Level{1, 2}) {
			c.fail("the views have levels %v", got)
		}
		c.kill(strings.Join(hosts[:3], " "))
		behind.SetReach(c.now, []ids.SiteID{raised.id}, nil, nil)
		behind.peers[raised.id].quorate = false // as if the last word from it had been of a stall in view 1
		if err := behind.Force(c.now); err != nil {
			t.Fatal(err)
		}
		c.drain(behind)
		c.split()
		c.run(failAfter)
		if raised.State() != Refused || raised.Level() != 2 {
			c.fail("%s is at level %d", raised.Explain(), raised.Level())
		}
	}
}
