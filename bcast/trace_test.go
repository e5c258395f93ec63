package bcast

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// sentCast is what the checks know of a cast. Its text must be unique.
type sentCast struct {
	port.Cast
	text         string
	sender       *site
	predecessors castSet
	destinations []ids.ProcessID
	addressed    bool
	flushed      bool
}

type castSet map[*sentCast]bool

// trace is what one process did and saw.
type trace struct {
	entries  []traceEntry
	places   map[string]int // in entries, from 1
	past     castSet        // sent or delivered, and their predecessors
	flushes  []castSet      // the past at each Flush that is not yet answered
	departed port.Departed
	refusals []port.Refusal
	owed     port.Cost // cast, and not yet released
	hoarded  port.Cost
	ended    bool
}

// traceEntry is a delivery, or else a group view.
type traceEntry struct {
	name string
	cast *sentCast
}

func (h *trace) add(e traceEntry) {
	if h.places == nil {
		h.places = map[string]int{}
	}
	h.entries = append(h.entries, e)
	h.places[e.name] = len(h.entries)
}

func (h *trace) learn(m *sentCast) {
	if h.past == nil {
		h.past = castSet{}
	}
	maps.Copy(h.past, m.predecessors)
	h.past[m] = true
}

func textOf(payload []byte) string {
	text, _, _ := bytes.Cut(payload, []byte{0})
	return string(text)
}

func (c *cluster) register(s *site, r port.Cast) *port.Cast {
	r.Ticket = port.Ticket(len(c.casts) + 1)
	m := &sentCast{Cast: r, text: textOf(r.Payload), sender: s, predecessors: castSet{}}
	for earlier := range s.past {
		if earlier.Label == r.Label {
			m.predecessors[earlier] = true
		}
	}
	c.casts = append(c.casts, m)
	s.learn(m)
	s.owed += port.CostOf(r.Payload)
	return &r
}

func (s *site) requestFlush() *port.Flush {
	s.flushes = append(s.flushes, maps.Clone(s.past))
	return &port.Flush{}
}

func (c *cluster) record(s *site, event port.Event) {
	switch e := event.(type) {
	case *port.Delivery:
		c.recordDelivery(s, e)
	case *port.View:
		s.add(traceEntry{name: fmt.Sprint(e.Group, e.Epoch, e.ID, e.Members)})
	case *port.Addressed:
		m := c.casts[e.Ticket-1]
		m.destinations, m.addressed = e.Processes, true
	case *port.Flushed:
		for m := range shift(&s.flushes) {
			m.flushed = true
		}
	case *port.Departed:
		s.departed.Sites = append(s.departed.Sites, e.Sites...)
		s.departed.Processes = append(s.departed.Processes, e.Processes...)
	case *port.Refused:
		s.refusals = append(s.refusals, e.Why)
	case *port.Released:
		s.owed -= e.Cost
	case *port.Ended:
		s.ended = true
	}
}

func (c *cluster) recordDelivery(s *site, d *port.Delivery) {
	text := textOf(d.Payload)
	i := slices.IndexFunc(c.casts, func(m *sentCast) bool { return m.text == text })
	switch {
	case i < 0 || s.places[text] > 0 || !bytes.Equal(d.Payload, c.casts[i].Payload) || d.From != c.casts[i].sender.process:
		c.t.Fatalf("integrity: %s delivered %q", s.id.Name, text)
	case slices.Contains(s.departed.Sites, d.From.Site), slices.Contains(s.departed.Processes, d.From):
		c.t.Fatalf("final failure: %s delivered %q after its sender had departed", s.id.Name, text)
	}
	s.add(traceEntry{text, c.casts[i]})
	s.learn(c.casts[i])
	if s.hoards {
		s.hoarded += port.CostOf(d.Payload)
	} else {
		s.Submit(s.process.Number, &port.Consumed{Cost: port.CostOf(d.Payload)})
	}
}

func (c *cluster) survives(s *site) bool { return c.view.Has(s.id) }

// finish settles the cluster, then checks every guarantee, and that nothing is left behind.
func (c *cluster) finish() {
	c.t.Helper()
	c.settle()
	c.checkReach()
	for i, s := range c.sites {
		c.checkCausalOrder(s)
		for _, other := range c.sites[:i] {
			c.checkSameOrder(s, other)
		}
		if c.survives(s) {
			c.checkIdle(s)
		}
	}
}

func (c *cluster) uniform(m *sentCast) bool {
	return m.Kind != port.CBCAST && !m.Optimistic && (!m.Sequenced() || c.marks[marks.BcastGap] == 0)
}

// checkReach covers Validity, Atomicity, Uniformity and Flush.
func (c *cluster) checkReach() {
	c.t.Helper()
	due := castSet{}
	for _, m := range c.casts {
		binds := func(s *site) bool { return s.places[m.text] > 0 && (c.survives(s) || c.uniform(m)) }
		if c.survives(m.sender) || m.flushed || slices.ContainsFunc(c.sites, binds) {
			due[m] = true
		}
		if slices.ContainsFunc(c.sites, func(s *site) bool { return s.places[m.text] > 0 && c.survives(s) }) {
			maps.Copy(due, m.predecessors)
		}
	}
	for _, m := range c.casts {
		if due[m] && !m.addressed && c.survives(m.sender) {
			c.t.Fatalf("%q never left %s", m.text, m.sender.id.Name)
		}
		for _, s := range c.sites {
			got, destination := s.places[m.text] > 0, slices.Contains(m.destinations, s.process)
			if got && m.addressed && !destination || !got && destination && due[m] && c.survives(s) {
				c.t.Fatalf("%q at %s: delivered %v, destination %v", m.text, s.id.Name, got, destination)
			}
		}
	}
}

func (c *cluster) checkCausalOrder(s *site) {
	c.t.Helper()
	for i, e := range s.entries {
		for _, earlier := range c.casts {
			if e.cast == nil || !e.cast.predecessors[earlier] || !slices.Contains(earlier.destinations, s.process) {
				continue
			}
			if place := s.places[earlier.text]; place == 0 || place > i {
				c.t.Fatalf("causal order: %s delivered %q without %q before it", s.id.Name, e.name, earlier.text)
			}
		}
	}
}

// checkSameOrder expects optimistic ABCASTs to share no label with uniform ones.
func (c *cluster) checkSameOrder(s, other *site) {
	c.t.Helper()
	for i, first := range s.entries {
		for _, second := range s.entries[i+1:] {
			a, b := first.cast, second.cast
			bound := a == nil || b == nil || a.Kind == port.GBCAST || b.Kind == port.GBCAST ||
				a.Kind == port.ABCAST && b.Kind == port.ABCAST && a.Label == b.Label &&
					(c.uniform(a) || c.survives(s) && c.survives(other))
			if place := other.places[second.name]; bound && place > 0 && other.places[first.name] > place {
				c.t.Fatalf("%s and %s disagree on the order of %q and %q", s.id.Name, other.id.Name, first.name, second.name)
			}
		}
	}
}

func (c *cluster) checkIdle(s *site) {
	c.t.Helper()
	stats := s.Stats()
	stats.Processes = 0
	stats.Carried %= maxCarried + 1 // runSchedule adds whole loads
	held := len(s.delayed) + len(s.blocked) + len(s.flushes) + len(s.heldBack) + len(s.threads)
	if stats != (Stats{}) || held != 0 || s.phase != open || s.owed != 0 && !s.ended {
		c.t.Fatalf("%s is not idle: %+v, %d others held, phase %d, owed %d", s.id.Name, stats, held, s.phase, s.owed)
	}
	if got, want := fmt.Sprint(s.Groups()), fmt.Sprint(c.site(c.view.Sites[0].Name).Groups()); got != want {
		c.t.Fatalf("%s knows the groups %s, and the oldest site %s", s.id.Name, got, want)
	}
}
