package sitelayer

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

const (
	failAfter = 2 * time.Second
	latency   = time.Millisecond
)

type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

// network is a carrier and a clock for some layers. Unless fate says otherwise, it is as orderly as TCP.
type network struct {
	t      tester
	cfg    Config
	now    ids.Time
	sites  []*site
	flying map[ids.Time][]packet // by time of arrival
	conns  map[[2]*site]*connection

	// fate returns the delay of each copy of a frame that will arrive.
	fate func(p packet) []time.Duration

	frames, bytes, redials int
	accused                map[string]bool // every accusation ever made
}

type site struct {
	*Layer
	paused, killed bool
	got            []Message
}

// connection is one direction of one. Frames die with it.
type connection struct{ closed, jammed bool }

type packet struct {
	from, to *site
	conn     *connection
	frame    []byte
}

var (
	promptly = []time.Duration{latency}
	never    []time.Duration
)

// newNetwork starts the sites named, connects them and gives them a view of all.
func newNetwork(t tester, cfg Config, names ...string) *network {
	cfg.FailAfter, cfg.Marks = failAfter, marks.Counts{}
	n := &network{
		t: t, cfg: cfg, flying: map[ids.Time][]packet{}, conns: map[[2]*site]*connection{}, accused: map[string]bool{},
	}
	n.heal()
	for _, name := range names {
		n.start(name)
	}
	n.run(10 * latency)
	n.install(1, n.sites...)
	n.run(time.Second)
	return n
}

func trio(t tester) (n *network, a, b, c *site) {
	n = newNetwork(t, Config{}, "a", "b", "c")
	return n, n.sites[0], n.sites[1], n.sites[2]
}

// start adds a site, connected to all that are alive.
func (n *network) start(name string) *site {
	cfg := n.cfg
	cfg.Self = ids.SiteID{Name: name, Incarnation: ids.Incarnation(len(n.sites) + 1)}
	s := &site{Layer: New(cfg, n.now)}
	for _, other := range n.sites {
		if !other.killed {
			n.connect(s, other)
		}
	}
	n.sites = append(n.sites, s)
	return s
}

func (n *network) install(id ids.ViewID, members ...*site) {
	v := ids.SiteView{ID: id}
	for _, s := range members {
		v.Sites = append(v.Sites, s.Self)
	}
	for _, s := range members {
		s.SetView(n.now, 1, v)
	}
}

// connect replaces any connection that there was.
func (n *network) connect(a, b *site) {
	n.disconnect(a, b, false)
	for _, end := range [][2]*site{{a, b}, {b, a}} {
		n.conns[end] = &connection{}
		end[0].Connected(n.now, end[1].Self)
	}
}

func (n *network) disconnect(a, b *site, refused bool) {
	for _, end := range [][2]*site{{a, b}, {b, a}} {
		if c := n.conns[end]; c != nil {
			c.closed = true
		}
		delete(n.conns, end)
		if !end[0].paused {
			end[0].Disconnected(n.now, end[1].Self, refused)
		}
	}
}

func (n *network) kill(s *site) {
	s.killed = true
	for _, other := range n.sites {
		n.disconnect(s, other, true)
	}
}

func (n *network) heal() { n.drop(func(packet) bool { return false }) }

func (n *network) drop(lost func(packet) bool) {
	n.fate = func(p packet) []time.Duration {
		if lost(p) {
			return never
		}
		return promptly
	}
}

func (p packet) between(a, b *site) bool { return p.from == a && p.to == b || p.from == b && p.to == a }
func (p packet) touches(s *site) bool    { return p.from == s || p.to == s }
func (p packet) large() bool             { return len(p.frame) > 1400 }

func (n *network) run(d time.Duration) {
	for end := n.now.Add(d); n.now < end; {
		n.step()
	}
}

// within runs until done, which must take no longer than limit.
func (n *network) within(limit time.Duration, what string, done func() bool) {
	n.t.Helper()
	for start := n.now; !done(); n.step() {
		if n.now.Sub(start) > limit {
			n.t.Fatalf("%v passed, and still not: %s\n%v", limit, what, n)
		}
	}
}

func (n *network) step() {
	for _, s := range n.sites {
		if !s.paused && !s.killed {
			n.drain(s)
		}
	}
	n.now = n.now.Add(latency)
	for _, p := range n.flying[n.now] {
		if p.conn.closed || p.to.paused {
			continue
		}
		got, err := p.to.Receive(n.now, p.from.Self, p.frame)
		if err != nil {
			n.t.Fatalf("%v: %v", p.to.Self, err)
		}
		p.to.got = append(p.to.got, got...)
	}
	delete(n.flying, n.now)
	for i, s := range n.sites {
		if !s.paused && !s.killed && time.Duration(n.now.Add(time.Duration(i)*7*latency))%TickEvery(failAfter) == 0 {
			s.Tick(n.now)
		}
	}
}

func (n *network) drain(s *site) {
	effects := s.Drain(n.now)
	for _, f := range effects.Frames {
		p := packet{from: s, to: n.find(f.To), frame: bytes.Join(f.Parts, nil)}
		if p.conn = n.conns[[2]*site{s, p.to}]; p.conn == nil {
			continue
		}
		n.frames++
		n.bytes += len(p.frame)
		for _, delay := range n.fate(p) {
			n.flying[n.now.Add(delay)] = append(n.flying[n.now.Add(delay)], p)
		}
	}
	for _, peer := range effects.Redial {
		n.redials++
		if other := n.find(peer); other.paused {
			n.disconnect(s, other, false)
		} else {
			n.connect(s, other)
		}
	}
	if reach, changed := s.Reach(); changed {
		for _, down := range reach.Down {
			n.accused[s.Self.Name+" accused "+down.Name] = true
		}
	}
}

func (n *network) find(id ids.SiteID) *site { return n.sites[id.Incarnation-1] }

func (n *network) String() string {
	var b strings.Builder
	for _, s := range n.sites {
		fmt.Fprintf(&b, "%v: down %v, links %+v\n", s.Self, s.reach.Down, s.Links())
	}
	return b.String()
}

func (n *network) require(ok bool, what string) {
	n.t.Helper()
	if !ok {
		n.t.Fatalf("not so: %s\n%vaccusations: %v", what, n, n.accused)
	}
}

// deliver sends a message and waits for it.
func (n *network) deliver(from, to *site, size int, limit time.Duration) {
	n.t.Helper()
	before := len(to.got)
	from.send(to, Data, size)
	n.within(limit, "the message arrives", func() bool { return len(to.got) > before })
	n.require(bytes.Equal(to.got[before].Body, pattern(size)), "it is intact")
}

func (s *site) send(to *site, lane Lane, size int) { s.Send(to.Self, lane, [][]byte{pattern(size)}) }

func (s *site) reaches(other *site) bool { return slices.Contains(s.reach.Reachable, other.Self) }
func (s *site) accuses(other *site) bool { return slices.Contains(s.reach.Down, other.Self) }

func (s *site) dead() bool { return len(s.toldBy) > 0 }

func (s *site) link(other *site) Link {
	for _, k := range s.Links() {
		if k.Peer == other.Self {
			return k
		}
	}
	return Link{}
}

func (s *site) direct(other *site) bool {
	k := s.link(other)
	return k.Reachable && k.Fault == "" && k.Via == ids.SiteID{}
}

func pattern(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i + i>>8 + size)
	}
	return b
}
