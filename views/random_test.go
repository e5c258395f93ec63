package views

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

var (
	seeds     = flag.Uint64("seeds", 1000, "how many random histories to run")
	firstSeed = flag.Uint64("seed", 0, "the first of them")
)

// Sites crash, restart, leave, are cut off and suspect each other at random, while cluster.check watches every view.
// Then all is repaired, and they must come together if a majority of the last view can still vote.
func TestRandomFaults(t *testing.T) {
	reached, resumed := marks.Counts{}, uint64(0)
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		hosts := strings.Fields("a b c d e f g")[:2+seed/2%6]
		c := newCluster(t, seed, 0, seed%2 == 0)
		c.marks, c.expect = reached, len(hosts)/2+1+c.rng.IntN((len(hosts)+1)/2)
		if seed/12%3 > 0 {
			c.levels = top
		}
		c.start(strings.Join(hosts, " "))
		if !c.durable && c.rng.IntN(4) > 0 {
			c.run(failAfter / 4)
		}
		for range 150 {
			c.misbehave(hosts)
			c.steps(c.rng.IntN(4 * len(hosts)))
		}
		if c.repair(hosts) {
			resumed++
		}
		if c.durable && len(c.history) != 1 {
			c.fail("%d clusters", len(c.history))
		}
	}
	if *seeds < 1000 {
		return
	}
	if resumed < *seeds*6/10 {
		t.Errorf("only %d of %d histories left a majority to demand progress of", resumed, *seeds)
	}
	for _, m := range marks.Views {
		if reached[m] == 0 {
			t.Errorf("never reached %q", m)
		}
	}
}

func (c *cluster) misbehave(hosts []string) {
	s := c.at(hosts[c.rng.IntN(len(hosts))])
	roll := c.rng.IntN(100)
	if roll < 12 && !c.durable && c.rng.IntN(4) > 0 {
		return // or hardly a cluster without disks would live to the end
	}
	switch {
	case !s.alive:
		c.start(s.host)
	case roll < 4:
		c.crash(s)
	case roll < 5 && c.durable:
		for len(c.sites) > 0 {
			c.crash(c.sites[0])
		}
	case roll < 7:
		c.leave(s.host)
	case roll < 12:
		c.side[s.host] = c.rng.IntN(3)
		c.note("%s moves to side %d", s.host, c.side[s.host])
	case roll < 15:
		c.split()
	case roll < 19:
		c.expel(s.host, hosts[c.rng.IntN(len(hosts))])
	case roll < 35:
		c.delude(s)
	case roll < 55:
		c.tick(time.Duration(c.rng.Int64N(int64(failAfter))))
	case roll < 65:
		c.noticeAll()
	default:
		c.notice(s)
	}
}

// delude gives a site an arbitrary opinion of the network, on which safety must not depend.
func (c *cluster) delude(s *site) {
	var reachable, down []ids.SiteID
	for _, o := range slices.Concat(c.sites, c.dead[max(0, len(c.dead)-1):]) {
		if c.rng.IntN(4) == 0 || s.buried(o.id) {
			down = append(down, o.id)
		} else {
			reachable = append(reachable, o.id)
		}
	}
	s.SetReach(c.now, reachable, nil, down)
	c.drain(s)
}

// repair reports whether the sites came together. It fails the test if they could have, and did not.
func (c *cluster) repair(hosts []string) bool {
	c.split()
	for calm := 0; calm < 8; calm++ {
		if slices.ContainsFunc(c.sites, func(s *site) bool { return s.damped() }) {
			calm = 0 // TestTheWaitDoublesUpToAMinute bounds this
		}
		for _, host := range hosts {
			if !c.at(host).alive {
				c.start(host)
			}
		}
		if c.run(failAfter); c.primary(hosts) {
			return true
		}
	}
	if c.durable {
		c.fail("sites with data directories did not come together")
	}
	// Without disks a cluster can lose its majority for good, and founders that forget can found a second.
	var last *entry
	for _, s := range c.sites {
		if e := s.latest(); e != nil && (last == nil || e.id > last.id) {
			last = e
		}
	}
	bound := slices.ContainsFunc(c.sites, func(s *site) bool { return !s.founder() })
	if !bound {
		c.fail("the sites are all founders, and founded nothing")
	}
	if last != nil && len(c.history) == 1 && last.id >= c.latest.ID {
		alive := slices.DeleteFunc(slices.Clone(c.sites), func(s *site) bool { return !last.has(s.id) })
		if len(alive) >= last.majority() {
			c.fail("a majority of view %d is alive, and did not go on", last.id)
		}
	}
	return false
}
