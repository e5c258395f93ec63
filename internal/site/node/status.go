package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/views"
)

// Counters is isis.Counters.
type Counters struct {
	Casts, Deliveries           uint64
	BytesSent, BytesReceived    uint64
	Views, Exclusions, Rejected uint64
}

// ViewChange is a site view, and when it was installed here.
type ViewChange struct {
	engine.Commit
	Time time.Time
}

// Names lists the sites of the view.
func (c ViewChange) Names() []string {
	names := make([]string, len(c.View.Sites))
	for i, site := range c.View.Sites {
		names[i] = site.Name
	}
	return names
}

// Status is the engine's, and what only the node knows.
type Status struct {
	engine.Status
	Self               ids.SiteID
	Cluster            string
	Encrypted, Durable bool
	Serving, Stopped   bool
	Addrs              map[ids.SiteID]string // of the sites that have been met
	History            []ViewChange
	Counters           Counters
}

// Status takes a snapshot.
func (n *Node) Status() Status {
	n.mu.Lock()
	defer n.mu.Unlock()
	now := n.now()
	s := Status{
		Status: n.life.engine.Status(now), Self: n.life.self, Cluster: n.cfg.Cluster,
		Encrypted: n.secure != nil, Durable: n.disk != nil, Serving: n.life.serving(), Stopped: n.err != nil,
		Addrs:   map[ids.SiteID]string{n.life.self: n.Addr()},
		History: slices.Clone(n.history), Counters: n.counters,
	}
	s.Explanation = n.explain(now)
	for id, p := range n.life.peers {
		s.Addrs[id] = p.addr.String()
	}
	return s
}

// explain adds to the engine's account the addresses at which no site could be met, of which it knows nothing.
func (n *Node) explain(now ids.Time) string {
	if n.err != nil {
		return n.err.Error()
	}
	why := n.life.engine.Explain(now)
	if n.life.serving() {
		return why
	}
	if why == "" {
		why = fmt.Sprintf("site %q is joining", n.cfg.Name)
	}
	var faults []string
	for _, s := range n.seeds {
		if s.fault != "" {
			faults = append(faults, fmt.Sprintf("%s: %s", s.addr, s.fault))
		} else if s.found == nil {
			faults = append(faults, fmt.Sprintf("%s: the name is being resolved", s.addr))
		}
	}
	for _, t := range n.targets {
		if t.fault != "" && !n.linked(t) {
			faults = append(faults, fmt.Sprintf("%s: %s", t.addr, t.fault))
		}
	}
	if len(faults) == 0 {
		return why
	}
	slices.Sort(faults)
	const most = 8
	if len(faults) > most {
		faults = append(faults[:most], fmt.Sprintf("and %d more", len(faults)-most))
	}
	return fmt.Sprintf("%s; cannot connect to %s", why, strings.Join(faults, ", "))
}

// PlanForce says what Force would do now, or why it would refuse.
func (n *Node) PlanForce() (views.Plan, error) {
	now, ok := n.enter()
	if !ok {
		return views.Plan{}, n.Err()
	}
	defer n.exit(now)
	return n.life.engine.PlanForce()
}

// Force forces a new primary if that would abandon and keep the sites that the plan does, and waits for it.
func (n *Node) Force(ctx context.Context, approved views.Plan) error {
	now, ok := n.enter()
	if !ok {
		return n.Err()
	}
	plan, err := n.life.engine.PlanForce()
	if err == nil && (!slices.Equal(plan.Keep, approved.Keep) || !slices.Equal(plan.Abandon, approved.Abandon)) {
		err = errors.New("the plan is out of date, so nothing was done; make a new one")
	}
	if err == nil {
		err = n.life.engine.Force(now)
	}
	if err == nil {
		n.log.Warn("forcing a new primary", zap.Strings("keep", plan.Keep), zap.Strings("abandon", plan.Abandon))
	}
	n.exit(now)
	if err != nil {
		return err
	}
	return n.Ready(ctx)
}
