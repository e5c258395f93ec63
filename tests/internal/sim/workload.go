package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// workload is what the processes of one seed do.
type workload struct {
	*Cluster
	groups, labels []string
	kinds          []check.Kind
	requests       []func(*Process) // with repeats, for weight
	paddings       []int
	degrees        map[string]port.Resilience // that most joins name
	crowd          int                        // how many processes each site starts with
	joining        float64                    // the chance that a new process joins each group
	sequencing     float64                    // the share of casts that are sequenced
	reactions      float64                    // the chance that a delivery is answered with a cast
	scatter        float64                    // the chance of each further destination
	huge           int                        // how many payloads above 256 KiB are still to come
	budget         int                        // the requests that may still be made
}

func newWorkload(c *Cluster) *workload {
	r := c.rand
	w := &workload{
		Cluster:   c,
		groups:    []string{"g", "h", ClosedGroup, "i"}[:1+r.IntN(4)],
		labels:    []string{"", "x", "y"}[:pick(r, 1, 1, 2, 3)],
		paddings:  pick(r, []int{0}, []int{0, 0, 100, 900}, []int{0, 900, 3000}),
		reactions: pick(r, 0, 0.1, 0.25), scatter: pick(r, 0, 0.2, 0.5), budget: 160,
		degrees: map[string]port.Resilience{}, crowd: 1, joining: 0.6, sequencing: pick(r, 0, 0, 0.15, 0.5),
	}
	if c.chance(0.08) { // many processes on one label, in groups that overlap here and there
		w.groups, w.labels = []string{"g", "h", "i", "j", "k", ClosedGroup}, w.labels[:1]
		w.crowd, w.joining = 2+r.IntN(3), pick(r, 0.15, 0.3)
	}
	for _, g := range w.groups {
		w.degrees[g] = w.anyResilience()
	}
	w.kinds = mix(c, []weighted[check.Kind]{
		{check.CBCAST, 12}, {check.ABCAST, 10}, {check.Optimistic, 3}, {check.GBCAST, 1},
	})
	// A GBCAST holds back every cast behind it, so some seeds must have few of those.
	w.requests = append(slices.Repeat([]func(*Process){w.cast}, pick(r, 12, 40, 150)), mix(c, []weighted[func(*Process)]{
		{func(p *Process) { w.join(p, w.group(), c.chance(0.2)) }, 3},
		{func(p *Process) { p.Leave(w.group()) }, 2},
		{w.exit, 1},
		{func(p *Process) { w.attach(p.in.site) }, 1},
		{(*Process).Flush, 2},
		{func(p *Process) { p.toggleWatch(w.group()) }, 1},
		{func(p *Process) { p.lookUp(w.group()) }, 1},
		{w.monitor, 1},
		{func(p *Process) { p.Hoard(!p.hoarding) }, 1},
	})...)
	if c.cfg.FrameSize == 0 && c.chance(0.03) {
		w.huge = 1 + r.IntN(2)
	}
	if c.chance(0.5) {
		c.onStart = w.greet
	}
	return w
}

type weighted[T any] struct {
	item   T
	weight int
}

// mix leaves some items out altogether, and favours others. A bug often hides from an even mixture of everything.
func mix[T any](c *Cluster, all []weighted[T]) (items []T) {
	for len(items) == 0 {
		for _, w := range all {
			items = append(items, slices.Repeat([]T{w.item}, w.weight*pick(c.rand, 0, 0, 1, 1, 3))...)
		}
	}
	return items
}

func (w *workload) group() string { return pick(w.rand, w.groups...) }

func (w *workload) attach(s *Site) *Process {
	p := s.Attach("p")
	p.OnDeliver = func(d *port.Delivery) { w.react(p, d) }
	for _, g := range w.groups {
		if w.chance(w.joining) {
			w.join(p, g, false)
		}
	}
	return p
}

// join mostly names the degree that the others do, unless that may be refused for the cluster's level.
func (w *workload) join(p *Process, group string, mustExist bool) {
	j := port.Join{Group: group, MustExist: mustExist, Resilience: w.degrees[group]}
	if w.chance(0.1) {
		j.Resilience = w.anyResilience()
	}
	if w.upgrading() && p.in.level < ids.TopLevel && w.chance(0.8) {
		j.Resilience = 0
	}
	p.join(j)
}

// greet attaches a process to a site that has only just started. Another process learns its ID at once, as if from
// outside the cluster, and the two cast to each other.
func (w *workload) greet(s *Site) {
	known := w.anyProcess((*Process).able)
	if known == nil || w.budget < 3 {
		return
	}
	w.budget -= 3
	newcomer := w.attach(s)
	castTo := func(from, to *Process) {
		m := w.compose(from)
		m.Sequenced, m.Processes = false, append(m.Processes, to)
		from.Cast(m)
	}
	castTo(newcomer, known)
	if w.chance(0.7) {
		known.Monitor(newcomer)
	}
	if w.chance(0.7) {
		castTo(known, newcomer)
	}
}

// populate gives processes to each site that has none, and can have some.
func (w *workload) populate() {
	for _, s := range w.Sites {
		if s.Up() && !s.paused && !slices.ContainsFunc(s.attached, (*Process).able) {
			for range w.crowd {
				w.attach(s)
			}
		}
	}
}

// anyProcess returns a process that passes the test, or nil.
func (w *workload) anyProcess(ok func(*Process) bool) *Process {
	for range min(len(w.processes), 8) {
		if p := pick(w.rand, w.processes...); !p.aloof && ok(p) {
			return p
		}
	}
	return nil
}

// act has some process make a request, or a few.
func (w *workload) act() {
	p := w.anyProcess((*Process).able)
	for more := true; more && p != nil && p.able() && w.budget > 0; more = w.chance(0.4) {
		w.budget--
		pick(w.rand, w.requests...)(p)
	}
}

// acquaintance returns another process, dead or alive, or else p. Now and then it is one that p cannot have heard of
// within its cluster.
func (w *workload) acquaintance(p *Process) *Process {
	known := func(q *Process) bool { return q.in.ready && q.in.lineage == p.in.lineage || w.chance(0.1) }
	if q := w.anyProcess(known); q != nil {
		return q
	}
	return p
}

func (w *workload) compose(p *Process) Message {
	m := Message{
		Kind: pick(w.rand, w.kinds...), Label: pick(w.rand, w.labels...), Padding: pick(w.rand, w.paddings...),
		Ticket: w.chance(0.2),
	}
	if w.chance(w.sequencing) {
		w.sequence(&m, w.group())
	}
	for more := !m.Sequenced; more; more = w.chance(w.scatter) {
		if w.chance(w.scatter) {
			m.Processes = append(m.Processes, w.acquaintance(p))
		} else {
			m.Groups = append(m.Groups, w.group())
		}
	}
	if w.huge > 0 && w.chance(0.1) {
		w.huge--
		m.Padding = 256<<10 + w.rand.IntN(128<<10)
	}
	return m
}

// sequence makes the message a sequenced cast. Seeds that have optimistic ABCASTs have optimistic ones of these.
func (w *workload) sequence(m *Message, group string) {
	if m.Kind != check.Optimistic {
		m.Kind = check.ABCAST
	}
	m.Sequenced, m.Label, m.Groups, m.Processes = true, "", []string{group}, nil
}

func (w *workload) cast(p *Process) { p.Cast(w.compose(p)) }

func (w *workload) react(p *Process, d *port.Delivery) {
	if w.budget == 0 || !w.chance(w.reactions) {
		return
	}
	w.budget--
	m := w.compose(p)
	switch {
	case w.chance(0.3): // on the label of a sequenced cast too, as a library does that knows nothing of those
		m.Kind, m.Sequenced, m.Label = check.CBCAST, false, d.Label
		m.Groups, m.Processes = nil, []*Process{w.find(d.From)}
	case isSequenced(d):
		w.sequence(&m, d.Groups[0])
	case !m.Sequenced && !port.IsSequenced(d.Label):
		m.Label = d.Label
	}
	if p.Cast(m); w.chance(0.1) {
		p.Flush()
	}
}

func (w *workload) exit(p *Process) {
	if w.chance(0.2) {
		p.Leave(w.group())
	}
	p.Exit(w.chance(0.5))
}

func (w *workload) monitor(p *Process) { p.Monitor(w.acquaintance(p)) }

// congest buries a slow consumer under a message from its own site, which is far cheaper to simulate than a remote one.
func (w *workload) congest() {
	p := w.anyProcess((*Process).able)
	if p == nil {
		return
	}
	if w.chance(0.5) {
		p = p.in.site.Attach("deserter")
		w.desert(p)
	}
	p.gorge()
}

// ballast is enough to make a process congested.
const ballast = 4 << 20

func (p *Process) gorge() {
	p.Hoard(true)
	p.Cast(Message{Kind: check.CBCAST, Label: "ballast", Processes: []*Process{p}, Padding: ballast})
}

// desert has a slow consumer join every group, and leave them one by one. It consumes nothing until all the other
// processes have their credit back, so the run never comes to rest if it keeps any.
func (w *workload) desert(p *Process) {
	p.aloof = true
	for _, g := range w.groups {
		p.Join(g)
		p.in.after(60*w.cfg.Latency+w.upTo(FailAfter/4), func() { p.Leave(g) })
	}
	owed := func(q *Process) bool { return q != p && q.Alive() && q.unreleased > 0 }
	var relent func()
	relent = func() {
		if slices.ContainsFunc(w.processes, owed) {
			p.in.after(FailAfter/10, relent)
			return
		}
		p.aloof = false
		p.Hoard(false)
	}
	p.in.after(60*w.cfg.Latency+FailAfter/4, relent)
}
