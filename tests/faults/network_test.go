//go:build faults

package faults

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// outlast is longer than every timeout: five times FailAfter, and the stall limit.
const outlast = 13 * time.Second

func awaitStall(s *rig.Site) {
	s.Await("a stall, and its cause", func(status isis.Status) bool {
		return status.State == isis.Stalled && strings.Contains(status.Explanation, "waiting for a majority")
	})
}

// awaitRelay waits for one of the two ends to show a relay to the other, with a reason.
func awaitRelay(t *testing.T, a, b, via *rig.Site) {
	t.Helper()
	relays := func(from, to *rig.Site) bool {
		return slices.ContainsFunc(from.Status().Sites, func(s isis.SiteStatus) bool {
			return s.Name == to.Name && s.Link == isis.LinkRelayed && s.Via == via.Name && s.Reason != ""
		})
	}
	rig.Await(t, "a relay", func() error {
		if !relays(a, b) && !relays(b, a) {
			return errors.New("neither end shows one")
		}
		return nil
	})
}

func TestMinorityCutOff(t *testing.T) {
	c, load := loaded(t, 5)
	sites := byAge(c)
	view, minority, majority := c.AwaitView(c.Sites), sites[:2], sites[2:]
	began := c.Break(rig.Silence.Between(minority, majority))
	cut := time.Now()
	recovered(t, "the cut", load.Served(began, majority))
	time.Sleep(outlast - time.Since(cut))
	for _, s := range minority {
		awaitStall(s)
		if now, ordered := s.Status().View, load.Ordered(cut, s); now != view || ordered > 0 {
			t.Errorf("cut off in view %d, site %s is in view %d and has ordered %d messages", view, s.Name, now, ordered)
		}
	}
	load.Served(time.Now(), majority)
	recovered(t, "the repair", load.Served(c.Repair(), c.Sites))
	unharmed(t, load, majority)
	load.Finish()
}

func TestTotalOutage(t *testing.T) {
	c, load := loaded(t, 5)
	view := c.AwaitView(c.Sites)
	c.Break(rig.Silence.From(c.Sites, c.Sites))
	time.Sleep(outlast)
	for _, s := range c.Sites {
		awaitStall(s)
	}
	recovered(t, "the repair", load.Served(c.Repair(), c.Sites))
	finishUnchanged(t, c, load, view) // every process survives, so the checker demands all that was queued
}

func TestBrokenLink(t *testing.T) {
	t.Parallel()
	for name, harm := range map[string]func(a, b rig.Sites) rig.Rules{
		"silence": rig.Silence.Between, "silence one way": rig.Silence.From,
		"refusal": rig.Refusal.Between, "refusal one way": rig.Refusal.From,
	} {
		t.Run(name, func(t *testing.T) { relayed(t, harm) })
	}
}

func relayed(t *testing.T, harm func(a, b rig.Sites) rig.Rules) {
	c, load := loaded(t, 3)
	sites, view := byAge(c), c.AwaitView(c.Sites)
	c.Break(harm(sites[:1], sites[1:2]))
	cut := time.Now()
	awaitRelay(t, sites[0], sites[1], sites[2])
	time.Sleep(2*rig.FailAfter - time.Since(cut))
	load.Served(time.Now(), c.Sites)
	recovered(t, "one delivery to the next, at worst", load.LongestGap(cut))
	c.Repair()
	finishUnchanged(t, c, load, view)
}

func TestConnectionsReset(t *testing.T) {
	c, load := loaded(t, 3)
	view := c.AwaitView(c.Sites)
	began := c.Break(rig.ResetSome.From(c.Sites, c.Sites))
	time.Sleep(2 * rig.FailAfter)
	rig.Await(t, "resets", func() error {
		if c.Resets(c.Sites[0].Host) < 20 {
			return errors.New("there were too few")
		}
		return nil
	})
	load.Served(time.Now(), c.Sites)
	recovered(t, "one delivery to the next, at worst", load.LongestGap(began))
	t.Logf("%d resets at one site", c.Resets(c.Sites[0].Host))
	c.Repair()
	finishUnchanged(t, c, load, view)
}

func TestFirewallResetsOneSite(t *testing.T) {
	t.Parallel()
	reset := func(c *rig.Cluster) time.Time {
		c.Break(rig.Refusal.Between(c.Sites[2:], c.Sites[:2]))
		time.Sleep(200 * time.Millisecond)
		return c.Repair()
	}
	t.Run("by default it is excluded", func(t *testing.T) {
		c, load := loadedWith(t, 3, rig.Flags{"fail-after": "30s"})
		reset(c)
		c.Sites[2].Await("an exclusion", func(s isis.Status) bool { return s.Counters.Exclusions > 0 })
		load.Served(time.Now(), c.Sites)
		load.Finish()
	})
	t.Run("within refused-after it stays", func(t *testing.T) {
		c, load := loadedWith(t, 3, rig.Flags{"fail-after": "30s", "refused-after": "3s"})
		view := c.AwaitView(c.Sites)
		recovered(t, "the repair", load.Served(reset(c), c.Sites))
		if c.Resets(c.Sites[2].Host) == 0 {
			t.Error("no connection was reset")
		}
		time.Sleep(3 * time.Second)
		finishUnchanged(t, c, load, view)
	})
}

func TestLargePacketsVanish(t *testing.T) {
	t.Parallel()
	t.Run("on a link", func(t *testing.T) { relayed(t, rig.LoseLarge.Between) })
	t.Run("at a site", func(t *testing.T) { narrowed(t, nil) })
	t.Run("at a site without TLS", func(t *testing.T) { narrowed(t, rig.Flags{"secret-file": "", "insecure": "true"}) })
}

func narrowed(t *testing.T, flags rig.Flags) {
	c, load := loadedWith(t, 3, flags)
	view, victim, rest := c.AwaitView(c.Sites), c.Sites[2:], c.Sites[:2]
	began := c.Break(rig.LoseLarge.Between(victim, rest))
	recovered(t, "the fault", load.Served(began, rest))
	rig.Await(t, "a diagnosis at both ends", func() error {
		const words = "do large packets vanish?"
		if !strings.Contains(victim[0].Log(), words) || !strings.Contains(rest[0].Log()+rest[1].Log(), words) {
			return errors.New("it is not in the logs")
		}
		return nil
	})
	recovered(t, "the fault to its diagnosis", time.Since(began))
	time.Sleep(rig.FailAfter)
	if now := c.AwaitView(rest); now != view+1 {
		t.Errorf("it did not stay out: the view went from %d to %d", view, now)
	}
	recovered(t, "the repair", load.Served(c.Repair(), c.Sites))
	unharmed(t, load, rest)
	load.Finish()
}
