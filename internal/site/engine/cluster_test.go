package engine_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

const (
	failAfter = 2 * time.Second
	latency   = time.Millisecond
)

// cluster is three engines on an orderly carrier, each with one process in the group "g".
type cluster struct {
	t     testing.TB
	now   ids.Time
	sites []*site

	// carry may change a frame on its way, or lose it by returning nil.
	carry    func(from, to *site, frame []byte) []byte
	tolerant bool // of errors from Receive
}

type site struct {
	*engine.Engine
	id        ids.SiteID
	process   ids.ProcessNumber
	stopped   bool
	last      engine.Effects // without its slices
	commits   []engine.Commit
	members   int
	delivered []string
}

func newCluster(t testing.TB) (c *cluster, a, b, last *site) {
	c = &cluster{t: t}
	c.drop(func(_, _ *site, _ []byte) bool { return false })
	for i, name := range []string{"a", "b", "c"} {
		s := &site{id: ids.SiteID{Name: name, Incarnation: 1}}
		var err error
		s.Engine, err = engine.New(engine.Config{
			Self: s.id, Expect: 3, FailAfter: failAfter, MayFound: true, NewFounding: engine.Founding(i + 1),
		}, c.now)
		if err != nil {
			t.Fatal(err)
		}
		s.process = s.Attach("p").Number
		s.Submit(s.process, &port.Join{Group: "g"})
		for _, other := range c.sites {
			s.Connected(c.now, other.id)
			other.Connected(c.now, s.id)
		}
		c.sites = append(c.sites, s)
	}
	c.within(2*failAfter, "all are in the group", func(s *site) bool { return s.last.Ready && s.members == 3 }, c.sites...)
	c.run(time.Second)
	return c, c.sites[0], c.sites[1], c.sites[2]
}

func (c *cluster) drop(lost func(from, to *site, frame []byte) bool) {
	c.carry = func(from, to *site, frame []byte) []byte {
		if lost(from, to, frame) {
			return nil
		}
		return frame
	}
}

func (c *cluster) kill(s *site) {
	s.stopped = true
	for _, other := range c.sites {
		other.Disconnected(c.now, s.id, true)
	}
}

func (c *cluster) step() {
	var arrivals []func()
	for _, from := range c.sites {
		if from.stopped {
			continue
		}
		if time.Duration(c.now)%engine.TickEvery(failAfter) == 0 {
			from.Tick(c.now)
		}
		effects := from.Drain(c.now)
		from.note(effects)
		for _, f := range effects.Frames {
			i := slices.IndexFunc(c.sites, func(s *site) bool { return s.id == f.To })
			to := c.sites[i]
			if frame := c.carry(from, to, bytes.Join(f.Parts, nil)); frame != nil && !to.stopped {
				arrivals = append(arrivals, func() {
					if err := to.Receive(c.now, from.id, frame); err != nil && !c.tolerant {
						c.t.Fatalf("%v: %v", to.id, err)
					}
				})
			}
		}
	}
	c.now = c.now.Add(latency)
	for _, arrive := range arrivals {
		arrive()
	}
}

func (s *site) note(effects engine.Effects) {
	s.last = engine.Effects{State: effects.State, Ready: effects.Ready}
	s.commits = append(s.commits, effects.Views...)
	for _, n := range effects.Notices {
		switch e := n.Event.(type) {
		case *port.View:
			s.members = len(e.Members)
		case *port.Delivery:
			s.delivered = append(s.delivered, string(e.Payload))
			s.Submit(n.To, &port.Consumed{Cost: port.CostOf(e.Payload)})
		}
	}
}

func (s *site) cast(kind port.Kind, payload string) {
	s.Submit(s.process, &port.Cast{Kind: kind, To: port.Dest{Groups: []string{"g"}}, Payload: []byte(payload)})
}

func (c *cluster) run(d time.Duration) {
	for end := c.now.Add(d); c.now < end; {
		c.step()
	}
}

// within runs until all the sites named are done, which must take no longer than limit.
func (c *cluster) within(limit time.Duration, what string, done func(*site) bool, sites ...*site) {
	c.t.Helper()
	for start := c.now; slices.ContainsFunc(sites, func(s *site) bool { return !done(s) }); c.step() {
		c.require(c.now.Sub(start) <= limit, fmt.Sprintf("%s within %v", what, limit))
	}
}

func (c *cluster) require(ok bool, what string) {
	c.t.Helper()
	if ok {
		return
	}
	var b strings.Builder
	for _, s := range c.sites {
		fmt.Fprintf(&b, "%v: %+v\n\t%v\n", s.id, s.Status(c.now), s.commits)
	}
	c.t.Fatalf("not so: %s\n%s", what, &b)
}

func delivered(count int) func(*site) bool {
	return func(s *site) bool { return len(s.delivered) == count }
}

func in(state engine.State) func(*site) bool {
	return func(s *site) bool { return s.last.State == state }
}
