package sim

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// patience is how long a healed cluster may take to come to rest, if its links are ordinary.
const patience = 10 * FailAfter

// deadline adds to that what the work in hand must cost on this run's links.
func (c *Cluster) deadline() ids.Time {
	return c.now.Add(patience + c.timeInWindows() + c.timeOnLongLinks() + c.timeOnThinLinks() + c.timeOnSlowedLinks())
}

// timeInWindows is the round trips that it takes to get all that was cast through a small window or queue.
func (c *Cluster) timeInWindows() time.Duration {
	window := c.cfg.Window
	if c.shallowest != 0 && (window == 0 || c.shallowest < window) {
		window = c.shallowest
	}
	if window == 0 {
		return 0
	}
	const (
		hopsPerWindow    = 64 // a slow path and back, with room for reordering
		farHopsPerWindow = 4  // there and back, and again for what was lost
	)
	perWindow := hopsPerWindow*c.cfg.Latency + farHopsPerWindow*c.farthest
	return perWindow * time.Duration(c.bytesCast) / time.Duration(window)
}

// timeOnSlowedLinks allows for plain casts to cross, in small windows, a path that a fault still slows. Sequenced ones
// get no time for it, since a site that lags with those is to be removed.
func (c *Cluster) timeOnSlowedLinks() time.Duration {
	if c.cfg.Window == 0 {
		return 0
	}
	var slowed time.Duration
	for _, s := range c.Sites {
		for i := range s.paths {
			slowed = max(slowed, s.paths[i].delay)
		}
	}
	return 2 * slowed * time.Duration(c.plainBytes) / time.Duration(c.cfg.Window)
}

// timeOnLongLinks allows for admitting each site in turn, and for a process whose requests each wait for the last.
func (c *Cluster) timeOnLongLinks() time.Duration {
	const (
		hopsPerSite    = 10 // an inquiry, a ballot, a commit and a failure flush
		hopsPerRequest = 6  // a round
	)
	longest := 0
	for _, p := range c.processes {
		if p.Alive() {
			longest = max(longest, p.unanswered())
		}
	}
	return time.Duration(hopsPerSite*len(c.Sites)+hopsPerRequest*longest) * c.farthest
}

// timeOnThinLinks allows for each body to cross twice, as a cast and in a failure flush.
func (c *Cluster) timeOnThinLinks() time.Duration {
	if c.thinnest == 0 {
		return 0
	}
	return timeFor(2*c.bytesCast, c.thinnest)
}
