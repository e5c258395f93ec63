//go:build faults

package faults

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// byAge returns the sites oldest first, so the view manager is the first.
func byAge(c *rig.Cluster) (sites rig.Sites) {
	c.AwaitView(c.Sites)
	for _, in := range c.Sites[0].Status().Sites {
		sites = append(sites, c.Sites[slices.IndexFunc(c.Sites, func(s *rig.Site) bool { return s.Name == in.Name })])
	}
	return sites
}

// reason is that of the site's latest view.
func reason(s *rig.Site) string {
	history := s.Status().History
	return history[len(history)-1].Reason
}

func TestKilledSite(t *testing.T) {
	c, load := loadedWith(t, 3, rig.Flags{"fail-after": (2 * rig.Patience).String()}) // so only a refusal explains a new view
	for _, rank := range []int{2, 0, 1} {
		victim := byAge(c)[rank]
		recovered(t, "the kill", load.Served(victim.Kill(), c.Sites.Without(victim)))
		load.Served(victim.Start(), c.Sites)
	}
	load.Finish()
}

func TestSilentSite(t *testing.T) {
	c, load := loaded(t, 3)
	for _, rank := range []int{2, 0} {
		victim := byAge(c)[rank]
		rest := c.Sites.Without(victim)
		recovered(t, "the silence", load.Served(c.Break(rig.Silence.Between(rig.Sites{victim}, rest)), rest))
		if why := reason(rest[0]); !strings.Contains(why, "silent") {
			t.Errorf("the reason of the view is %q", why)
		}
		load.Served(c.Repair(), c.Sites)
	}
	load.Finish()
}

func TestPausedSite(t *testing.T) {
	c, load := loaded(t, 3)
	sites := byAge(c)
	view, victim, rest := c.AwaitView(c.Sites), sites[0], sites[1:]
	recovered(t, "the pause", load.Served(victim.Signal(syscall.SIGSTOP), rest))
	time.Sleep(rig.FailAfter)
	recovered(t, "resuming", load.Served(victim.Signal(syscall.SIGCONT), c.Sites))
	if ends := load.Ends(victim); len(ends) != 1 || !errors.Is(ends[0], isis.ErrExcluded) {
		t.Errorf("its processes ended with %v", ends)
	}
	unharmed(t, load, rest)
	load.Finish()
	c.Unchanged(view + 2) // out, and in again
}

// A real manager cannot be stepped, so the kills come at a range of delays, and once while it waits for votes.
func TestManagerAndSuccessorDie(t *testing.T) {
	c, load := loaded(t, 7)
	round := func(delay time.Duration, pauseVoters bool) {
		sites := byAge(c)
		dead, voters := rig.Sites{sites[6], sites[0], sites[1]}, sites[3:6]
		if !pauseVoters {
			voters = nil
		}
		for _, s := range voters {
			s.Signal(syscall.SIGSTOP)
		}
		var last time.Time
		for _, s := range dead {
			last = s.Signal(syscall.SIGKILL)
			time.Sleep(delay)
		}
		for _, s := range voters {
			last = s.Signal(syscall.SIGCONT)
		}
		recovered(t, "the last fault", load.Served(last, sites[2:6]))
		for _, s := range dead {
			s.Wait()
			last = s.Start()
		}
		load.Served(last, c.Sites)
	}
	for delay := 250 * time.Microsecond; delay < 50*time.Millisecond; delay *= 2 {
		round(delay, false)
	}
	round(100*time.Millisecond, true)
	load.Finish()
}

func TestRestartBeforeAnyoneNoticed(t *testing.T) {
	c, load := loadedWith(t, 3, rig.Flags{"fail-after": "10s"}) // time enough for a restart on a busy machine
	victim := c.Sites[2]
	old, rest := victim.Status().Incarnation, c.Sites.Without(victim)
	// The cut hides the death, and leaves the old incarnation's last frames with its kernel, which sends them later.
	c.Break(rig.Silence.Between(rig.Sites{victim}, rest))
	time.Sleep(20 * pace)
	victim.Kill()
	victim.Start()
	fresh := victim.Status().Incarnation
	holds := func(incarnation string) bool {
		return slices.ContainsFunc(rest[0].Status().Sites, func(s isis.SiteStatus) bool { return s.Incarnation == incarnation })
	}
	if !holds(old) {
		t.Fatal("the death was noticed before the restart")
	}
	recovered(t, "its first packet", load.Served(c.Repair(), c.Sites))
	if holds(old) || !holds(fresh) {
		t.Errorf("after %s gave way to %s, the view is %+v", old, fresh, rest[0].Status().Sites)
	}
	unharmed(t, load, rest)
	load.Finish()
}

func TestAnyTwoOfThreeResume(t *testing.T) {
	t.Parallel()
	c := isisd.New(t, 3)
	for _, s := range c.Sites {
		s.Flags = rig.Flags{"data-dir": filepath.Join(c.Dir, "data", s.Name)}
	}
	c.Start()
	load := c.Load(pace)
	second, survivor, first := c.Sites[0], c.Sites[1], c.Sites[2]
	load.Served(first.Kill(), rig.Sites{second, survivor})
	second.Kill()
	survivor.Await("a stall", func(s isis.Status) bool { return s.State == isis.Stalled })
	recovered(t, "the first one's start", load.Served(first.Start(), rig.Sites{survivor, first}))
	load.Served(second.Start(), c.Sites)
	unharmed(t, load, rig.Sites{survivor})
	load.Finish()
}

func TestFlappingSite(t *testing.T) {
	c, load := loaded(t, 3)
	victim, rest := c.Sites[2], c.Sites[:2]
	flap := func() time.Time {
		load.Served(c.Break(rig.Silence.Between(rig.Sites{victim}, rest)), rest)
		return c.Repair()
	}
	load.Served(flap(), c.Sites)
	took := load.Served(flap(), c.Sites)
	if recovered(t, "the second repair", took); took < 2*rig.FailAfter {
		t.Errorf("it was back after %v", took)
	}
	const why = "has been excluded repeatedly"
	victim.AwaitLog(why)
	flap()
	victim.Await("its wait", func(s isis.Status) bool { return strings.Contains(s.Explanation, why) })
	victim.Kill()
	recovered(t, "a restart", load.Served(victim.Start(), c.Sites))
	unharmed(t, load, rest)
	load.Finish()
}
