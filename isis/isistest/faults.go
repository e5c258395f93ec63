package isistest

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

// Crash kills sites, all at one instant, as SIGKILL would: their ports refuse connections, and their processes end
// with [isis.ErrClosed]. To stop a site gracefully, call its Close.
func (c *Cluster) Crash(sites ...int) {
	for _, i := range sites {
		seam.Node(c.Site(i)).Pause(true)
	}
	for _, i := range sites {
		seam.Node(c.Site(i)).Crash()
	}
}

// Restart starts a site afresh, crashing it first if it runs. It does not wait for the site to join, though processes
// can attach at once. Without [Durable], a cluster that has lost its majority comes back only if every site restarts
// after all have crashed, and then it is a new one.
func (c *Cluster) Restart(site int) *isis.Site {
	c.Crash(site)
	restarted, err := c.open(site)
	c.check(err)
	return restarted
}

// Partition silently cuts the given sites off from the rest. They still reach each other. Cuts add up until Heal.
func (c *Cluster) Partition(sites ...int) { c.network.Cut(c.linksInto(sites)...) }

// Firewall is Partition by a firewall that refuses the connections of the rest, while the given sites hear only
// silence. So the rest take those sites for dead at once, and the sites themselves notice only after FailAfter.
func (c *Cluster) Firewall(sites ...int) { c.network.Reject(c.linksInto(sites)...) }

// linksInto lists the links from every other site to the given ones.
func (c *Cluster) linksInto(sites []int) (links [][2]netip.Addr) {
	inside := make([]bool, c.Len())
	for _, i := range sites {
		inside[i] = true
	}
	for _, i := range sites {
		for j := range inside {
			if !inside[j] {
				links = append(links, [2]netip.Addr{host(j), host(i)})
			}
		}
	}
	return links
}

// Cut silences the one link between two sites, until Heal. If a third site reaches both, it relays.
func (c *Cluster) Cut(a, b int) { c.network.Cut([2]netip.Addr{host(a), host(b)}) }

// SetLatency is [LinkLatency] for what is sent from now on. Bytes stay in order, so after a fall the first still wait
// for those in flight. A rise is a silence of that length, and one of FailAfter or more looks like a cut.
func (c *Cluster) SetLatency(a, b int, d time.Duration) {
	if c.t != nil {
		c.t.Helper()
	}
	c.check(c.setLatency(link{a, b, d}))
}

func (c *Cluster) setLatency(l link) error {
	switch {
	case l.a == l.b || min(l.a, l.b) < 0 || max(l.a, l.b) >= c.Len():
		return fmt.Errorf("isistest: a link joins two of the sites 0 to %d, not %d and %d", c.Len()-1, l.a, l.b)
	case l.latency < 0:
		return fmt.Errorf("isistest: the latency between sites %d and %d is %v, and must not be negative",
			l.a, l.b, l.latency)
	}
	c.network.SetLatency(host(l.a), host(l.b), l.latency)
	return nil
}

// Heal mends every cut. Latencies stay as they are.
func (c *Cluster) Heal() { c.network.Heal() }

// Pause freezes a site, as SIGSTOP would, until Resume. Its processes are not frozen, but nothing more reaches or
// leaves them, and they are not told.
func (c *Cluster) Pause(site int) { c.setPaused(site, true) }

// Resume thaws a paused site.
func (c *Cluster) Resume(site int) { c.setPaused(site, false) }

func (c *Cluster) setPaused(site int, paused bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.members[site].paused = paused
	seam.Node(c.members[site].site).Pause(paused)
}
