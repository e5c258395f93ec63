package sim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// Finish heals the network and starts every site that is down. They must then form one cluster, answer every request,
// deliver new messages, and be left holding nothing. It returns what went wrong in the whole run, if anything.
func (c *Cluster) Finish() error {
	c.Heal()
	return c.finish()
}

func (c *Cluster) finish() error {
	c.tracef("the faults are over")
	c.observe, c.loss = nil, 0
	for _, s := range c.hosts {
		s.Feed()
		if s.HangDisk(false); s.index >= len(c.Sites) {
			s.Kill()
		} else if s.Up() {
			s.resume()
		}
	}
	for _, p := range c.processes {
		if p.OnDeliver = nil; p.Alive() {
			p.Hoard(false)
		}
	}
	if c.settle() {
		c.probe(c.Sites)
		c.settle()
	}
	return errors.Join(c.err, c.checkHistories(c.err == nil))
}

// settle runs until the cluster is at rest. An operator steps in only where no progress is promised.
func (c *Cluster) settle() bool {
	deadline, hopeless, rescues := c.deadline(), c.now.Add(FailAfter), 0
	for step := FailAfter / 50; c.err == nil; step = min(2*step, FailAfter/5) {
		c.upgradeRefused()
		for _, s := range c.Sites {
			s.Start()
		}
		c.Run(step/2 + c.upTo(step/2)) // out of step with the hellos
		why := c.whyNotAtRest()
		switch {
		case why == "":
			return c.err == nil
		case c.now > c.afterDamping(deadline):
			c.failf("Progress: %s%s", why, c.explainSites())
		case c.promisesProgress():
			hopeless = c.now.Add(FailAfter)
		case c.now > hopeless && rescues < 3:
			c.DemandProgress()
			c.rescue()
			deadline, hopeless, rescues = c.deadline(), c.now.Add(FailAfter), rescues+1
		}
	}
	return false
}

// Rest runs until nothing is in flight, and reports whether that happened. It needs every site up, and no faults.
func (c *Cluster) Rest() bool {
	for deadline := c.deadline(); c.now < c.afterDamping(deadline) && c.err == nil; {
		if c.Run(c.upTo(FailAfter / 50)); c.whyNotAtRest() == "" {
			return true
		}
	}
	return false
}

func (c *Cluster) whyNotWhole() string {
	first := c.Sites[0]
	for _, s := range c.Sites {
		if !s.Up() || !s.ready || s.state != engine.Primary || s.log.Leaving || len(s.view.Sites) != len(c.Sites) ||
			s.lineage != first.lineage || s.view.ID != s.lineage.latest.ID {
			return "the sites are not all in one view"
		}
	}
	return ""
}

func (c *Cluster) whyNotAtRest() string {
	if why := c.whyNotWhole(); why != "" {
		return why
	}
	var groups []port.View
	for i, s := range c.Sites {
		status := s.Status()
		if i == 0 {
			groups = status.Groups
		}
		alive := 0
		for _, p := range s.attached {
			if !p.Alive() {
				continue
			}
			alive++
			if what := p.awaits(groups); what != "" {
				return fmt.Sprintf("process %v awaits %s", p.ID, what)
			}
		}
		// A site that another cluster admitted, and that never learned of it, keeps that cluster's first packets.
		idle := bcast.Stats{Processes: alive}
		if c.seatedElsewhere(s.incarnation) {
			idle.Early = status.Stats.Early
		}
		switch {
		case status.Stats != idle:
			return fmt.Sprintf("site %v, with %d processes, still holds %+v", s.id, alive, status.Stats)
		case !slices.EqualFunc(groups, status.Groups, sameView):
			return fmt.Sprintf("site %v has the groups %v, and another has %v", s.id, status.Groups, groups)
		case s.draining, slices.ContainsFunc(status.Links, func(l engine.Link) bool { return l.Queued > 0 && s.view.Has(l.Peer) }):
			return fmt.Sprintf("site %v still has something to send: %+v", s.id, status.Links)
		}
	}
	return ""
}

func sameView(a, b port.View) bool {
	return a.Group == b.Group && a.Epoch == b.Epoch && a.ID == b.ID && slices.Equal(a.Members, b.Members)
}

func (c *Cluster) explainSites() (text string) {
	for _, s := range c.Sites {
		if s.Up() {
			status := s.Status()
			text += fmt.Sprintf("\n  %v in view %d, %+v: %s", s.id, s.view.ID, status.Stats, status.Explanation)
		}
	}
	return text
}
