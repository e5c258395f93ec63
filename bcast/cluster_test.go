package bcast

import (
	"bytes"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// cluster joins Layers by FIFO queues that a test steps by hand. Each site has one process, and both are named by one
// letter, so a string is a set of sites.
type cluster struct {
	t     testing.TB
	sites []*site
	view  ids.SiteView // the latest committed
	level ids.Level    // of the views that are committed from now on
	marks marks.Counts
	casts []*sentCast // by ticket, from 1

	forged bool // some packets are senseless, so no guarantee holds
}

type site struct {
	*Layer
	trace
	process ids.ProcessID
	out     map[lane][][]byte
	views   []siteView // committed, and not yet installed here
	crashed bool
	hoards  bool // consumes nothing
	links   map[string]Link
}

type lane struct {
	to   string
	lane Lane
}

type siteView struct {
	ids.SiteView
	level ids.Level
}

const (
	patience  = 3 // ticks
	tick      = 100 * time.Millisecond
	failAfter = 20 // ticks

	secondLevel = ids.FirstLevel + 1
)

var levels = []ids.Level{ids.FirstLevel, secondLevel}

// atEachLevel yields a new cluster for each.
func atEachLevel(t testing.TB, names string) iter.Seq[*cluster] {
	return func(yield func(*cluster) bool) {
		for _, level := range levels {
			if t.Log("at level", level); !yield(newCluster(t, level, names)) {
				return
			}
		}
	}
}

// newCluster starts the sites, and lets them finish their first flush.
func newCluster(t testing.TB, level ids.Level, names string) *cluster {
	c := &cluster{t: t, level: level, marks: marks.Counts{}}
	c.install(names)
	c.settle()
	return c
}

// site starts the site if it is new.
func (c *cluster) site(name string) *site {
	for _, s := range c.sites {
		if s.id.Name == name {
			return s
		}
	}
	s := &site{out: map[lane][][]byte{}, links: map[string]Link{}}
	s.Layer = New(Config{
		Self: ids.SiteID{Name: name, Incarnation: 1}, TickEvery: tick, FailAfter: failAfter * tick, Patience: patience,
		LinkTo: func(to ids.SiteID) Link { return s.links[to.Name] }, Marks: c.marks,
	})
	s.process = s.Attach(name)
	c.sites = append(c.sites, s)
	return s
}

func (c *cluster) named(names string) (sites []*site) {
	for _, name := range strings.Split(names, "") {
		sites = append(sites, c.site(name))
	}
	return sites
}

// commit decides the next site view, but tells nobody yet. A site that it leaves out runs on, as if cut off.
func (c *cluster) commit(names string) {
	c.view = ids.SiteView{ID: c.view.ID + 1}
	for _, s := range c.named(names) {
		c.view.Sites = append(c.view.Sites, s.id)
	}
	for _, s := range c.named(names) {
		s.views = append(s.views, siteView{c.view, c.level})
	}
}

func (s *site) installNext() {
	v := shift(&s.views)
	s.InstallAt(v.SiteView, v.level)
}

func (c *cluster) install(names string) {
	c.commit(names)
	for _, s := range c.named(names) {
		for len(s.views) > 0 {
			s.installNext()
		}
		c.drain(s)
	}
}

// crash stops a site, and loses all that it has on its way.
func (c *cluster) crash(name string) {
	s := c.site(name)
	s.crashed = true
	clear(s.out)
}

func (c *cluster) drain(s *site) bool {
	if s.crashed {
		return false
	}
	effects := s.Drain()
	for _, p := range effects.Packets {
		to := lane{p.To.Name, p.Lane}
		s.out[to] = append(s.out[to], bytes.Join(p.Parts, nil))
	}
	for _, n := range effects.Notices {
		if !c.forged {
			c.record(s, n.Event)
		}
	}
	return len(effects.Packets)+len(effects.Notices) > 0
}

// busy lists the lanes that have a packet for another site.
func (s *site) busy(to *site) (lanes []Lane) {
	for on := range s.out {
		if on.to == to.id.Name {
			lanes = append(lanes, on.lane)
		}
	}
	slices.Sort(lanes)
	return lanes
}

// step hands over the first packet of a lane, if there is one. It does not drain the receiver.
func (c *cluster) step(from, to *site, through Lane) bool {
	on := lane{to.id.Name, through}
	queue := from.out[on]
	if len(queue) == 0 || to.crashed {
		return false
	}
	if from.out[on] = queue[1:]; len(queue) == 1 {
		delete(from.out, on)
	}
	if err := to.Receive(from.id, queue[0]); err != nil && !c.forged {
		c.t.Fatalf("at %s: %v", to.id.Name, err)
	}
	return true
}

// pass empties the lanes from some sites to others, once.
func (c *cluster) pass(from, to string) { c.passOn(from, to, func(Lane) bool { return true }) }

// passShort is pass without the lanes that carry bodies of their own.
func (c *cluster) passShort(from, to string) {
	c.passOn(from, to, func(l Lane) bool { return l != Bulk && l < firstOwnLane })
}

// passLong is the rest of pass.
func (c *cluster) passLong(from, to string) {
	c.passOn(from, to, func(l Lane) bool { return l == Bulk || l >= firstOwnLane })
}

func (c *cluster) passOn(from, to string, open func(Lane) bool) {
	for _, receiver := range c.named(to) {
		for _, sender := range c.named(from) {
			for _, through := range sender.busy(receiver) {
				for open(through) && c.step(sender, receiver, through) {
					c.drain(receiver)
				}
			}
		}
	}
}

// settle runs every site and lane until nothing moves.
func (c *cluster) settle() { c.run(c.sites) }

// settleAmong is settle with all other sites out of reach.
func (c *cluster) settleAmong(names string) { c.run(c.named(names)) }

func (c *cluster) run(sites []*site) {
	for moved := true; moved; {
		moved = false
		for _, to := range sites {
			for len(to.views) > 0 && !to.crashed {
				to.installNext()
			}
			for _, from := range sites {
				for _, through := range from.busy(to) {
					for c.step(from, to, through) {
						moved = true
					}
				}
			}
			moved = c.drain(to) || moved
		}
	}
}

func (c *cluster) submit(name string, r port.Request) {
	s := c.site(name)
	s.Submit(s.process.Number, r)
	c.drain(s)
}

// form has the sites' processes join a group, one after another.
func (c *cluster) form(group, members string) {
	for _, s := range c.named(members) {
		c.submit(s.id.Name, &port.Join{Group: group})
		c.settle()
	}
}

// to names the sites' processes as destinations.
func (c *cluster) to(names string) (d port.Dest) {
	for _, s := range c.named(names) {
		d.Processes = append(d.Processes, s.process)
	}
	slices.SortFunc(d.Processes, ids.ProcessID.Compare)
	return d
}

func toGroups(names ...string) port.Dest { return port.Dest{Groups: names} }

// padded is a payload that the history shows as text.
func padded(text string, size int) []byte {
	return append([]byte(text), make([]byte, max(0, size-len(text)))...)
}

func (c *cluster) cast(from string, kind port.Kind, text string, to port.Dest) {
	c.send(from, port.Cast{Kind: kind, To: to, Payload: []byte(text)})
}

func (c *cluster) send(from string, r port.Cast) { c.submit(from, c.register(c.site(from), r)) }

// expect compares what each of the sites has delivered, as texts with spaces between.
func (c *cluster) expect(names, want string) {
	c.t.Helper()
	for _, s := range c.named(names) {
		var texts []string
		for _, e := range s.entries {
			if e.cast != nil {
				texts = append(texts, e.name)
			}
		}
		if got := strings.Join(texts, " "); got != want {
			c.t.Fatalf("%s delivered %q, want %q", s.id.Name, got, want)
		}
	}
}

// reached makes sure that a scenario took the path that it narrates.
func (c *cluster) reached(m marks.Mark) {
	c.t.Helper()
	if c.marks[m] == 0 {
		c.t.Fatalf("never reached %q", m)
	}
}
