package isistest

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// A site that was excluded repeatedly waits for up to a minute before it rejoins.
const settleWithin = 2 * time.Minute

// Settle waits until the site views have caught up with the faults: some sites that reach each other are primary in a
// view of exactly themselves, and every other running site knows that it has no majority. It fails if that takes two
// minutes, as it will when no majority is left.
func (c *Cluster) Settle() {
	if c.t != nil {
		c.t.Helper()
	}
	c.check(c.settle())
}

func (c *Cluster) settle() error {
	deadline := time.Now().Add(settleWithin)
	for pause := time.Millisecond; ; pause = min(2*pause, 20*time.Millisecond) {
		running := map[int]isis.Status{}
		for i, m := range c.snapshot() {
			if status := m.site.Status(); !m.paused && status.State != isis.Stopped {
				running[i] = status
			}
		}
		if c.settled(running) {
			return nil
		}
		if time.Now().After(deadline) {
			var report strings.Builder
			for i := range c.Len() {
				s := c.Site(i).Status()
				fmt.Fprintf(&report, "\n\t%s is %s in view %d: %s", s.Site, s.State, s.View, s.Explanation)
			}
			return fmt.Errorf("isistest: the cluster did not settle in %v:%s", settleWithin, &report)
		}
		time.Sleep(pause)
	}
}

func (c *Cluster) settled(running map[int]isis.Status) bool {
	var primary []int
	for i, s := range running {
		if s.State == isis.Primary {
			primary = append(primary, i)
		}
	}
	if len(primary) == 0 {
		return false
	}
	reached := c.reachable(primary[0], running)
	if len(reached) != len(primary) {
		return false
	}
	for _, i := range reached {
		s := running[i]
		if s.State != isis.Primary || s.View != running[primary[0]].View || len(s.Sites) != len(reached) {
			return false
		}
		for _, j := range reached {
			at := slices.IndexFunc(s.Sites, func(m isis.SiteStatus) bool { return m.Name == running[j].Site })
			if at < 0 || s.Sites[at].Incarnation != running[j].Incarnation || s.Sites[at].Link == isis.LinkUnreachable {
				return false
			}
		}
	}
	return true
}

// reachable lists the running sites that one has a path to, itself included.
func (c *Cluster) reachable(from int, running map[int]isis.Status) []int {
	reached := []int{from}
	for next := 0; next < len(reached); next++ {
		for j := range running {
			if !slices.Contains(reached, j) && !c.network.IsCut(host(reached[next]), host(j)) {
				reached = append(reached, j)
			}
		}
	}
	return reached
}
