package views

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

const failAfter = 2 * time.Second

// site is one incarnation under test.
type site struct {
	*Layer
	id      ids.SiteID
	host    string
	alive   bool
	views   []Commit
	writing []byte
}

type link struct{ from, to *site }

// cluster runs layers over reliable FIFO links, one event at a time, and checks every view that they install. What a
// site believes of the network changes only when it is made to notice.
type cluster struct {
	t       testing.TB
	rng     *rand.Rand
	now     ids.Time
	marks   marks.Counts
	expect  int
	durable bool
	levels  ids.Levels

	sites  []*site // alive
	dead   []*site // their messages may still be on the way
	lives  int
	disks  map[string][]byte
	side   map[string]int // hosts talk if they are on one side
	links  []link         // with messages
	queues map[link][][]byte

	history map[Founding]map[ids.ViewID]ids.SiteView
	latest  ids.SiteView // the highest installed
	trace   []string
}

func newCluster(t testing.TB, seed uint64, expect int, durable bool) *cluster {
	return &cluster{
		t: t, rng: rand.New(rand.NewPCG(seed, 0)), marks: marks.Counts{}, expect: expect, durable: durable,
		disks: map[string][]byte{}, side: map[string]int{}, queues: map[link][][]byte{},
		history: map[Founding]map[ids.ViewID]ids.SiteView{}, trace: []string{fmt.Sprint("seed ", seed)},
	}
}

// founded returns a settled cluster of the sites named, all of which founded it.
func founded(t testing.TB, seed uint64, durable bool, names string) *cluster {
	return foundedAt(t, ids.Levels{}, seed, durable, names)
}

func foundedAt(t testing.TB, levels ids.Levels, seed uint64, durable bool, names string) *cluster {
	c := newCluster(t, seed, len(strings.Fields(names)), durable)
	c.levels = levels
	c.start(names)
	c.run(failAfter)
	c.wantPrimary(names)
	return c
}

func (c *cluster) note(format string, args ...any) {
	c.trace = append(c.trace, time.Duration(c.now).String()+" "+fmt.Sprintf(format, args...))
}

func (c *cluster) fail(format string, args ...any) {
	c.t.Helper()
	for _, s := range c.sites {
		c.note("%s: %s", s.id, s.Explain())
	}
	c.t.Fatalf("%s\n%s", fmt.Sprintf(format, args...), strings.Join(c.trace, "\n"))
}

func (c *cluster) start(names string) {
	for _, name := range strings.Fields(names) {
		c.boot(name, name, Config{MayFound: true})
	}
}

func (c *cluster) boot(host, name string, cfg Config) *site {
	c.lives++
	cfg.Self = ids.SiteID{Name: name, Incarnation: ids.Incarnation(c.rng.IntN(30)*36*36 + c.lives)}
	cfg.Expect, cfg.FailAfter, cfg.NewFounding, cfg.Marks = c.expect, failAfter, Founding(c.rng.Uint64()|1), c.marks
	if c.expect > 1 {
		cfg.ListenFor = failAfter / 8
	}
	cfg.Durable, cfg.Record, cfg.Levels = c.durable, c.disks[host], c.levels
	l, err := New(cfg, c.now)
	if err != nil {
		c.fail("%v", err)
	}
	s := &site{Layer: l, id: cfg.Self, host: host, alive: true}
	c.note("%s starts", s.id)
	c.sites = append(c.sites, s)
	c.drain(s)
	return s
}

// at returns the latest incarnation on a host, dead or alive.
func (c *cluster) at(host string) *site {
	for _, s := range slices.Backward(slices.Concat(c.dead, c.sites)) {
		if s.host == host {
			return s
		}
	}
	return nil
}

// crash may or may not keep a write that was under way, and cuts each of the site's links short.
func (c *cluster) crash(s *site) {
	c.note("%s crashes", s.id)
	if s.writing != nil && c.rng.IntN(2) == 0 {
		c.disks[s.host] = s.writing
	}
	c.stop(s)
	for _, k := range c.links {
		if q := c.queues[k]; k.from == s {
			c.queues[k] = q[:c.rng.IntN(len(q)+1)]
		}
	}
}

func (c *cluster) kill(hosts string) {
	for _, host := range strings.Fields(hosts) {
		c.crash(c.at(host))
	}
}

func (c *cluster) stop(s *site) {
	s.alive = false
	c.sites, c.dead = slices.DeleteFunc(c.sites, func(o *site) bool { return o == s }), append(c.dead, s)
}

func (c *cluster) leave(hosts string) {
	for _, host := range strings.Fields(hosts) {
		c.note("%s leaves", host)
		c.at(host).Leave(c.now)
		c.drain(c.at(host))
	}
}

// split puts each list of hosts on a side of its own, and the rest together.
func (c *cluster) split(sides ...string) {
	c.note("split %q", sides)
	clear(c.side)
	for i, hosts := range sides {
		for _, host := range strings.Fields(hosts) {
			c.side[host] = i + 1
		}
	}
}

func (c *cluster) talk(a, b *site) bool { return c.side[a.host] == c.side[b.host] }

func (s *site) buried(id ids.SiteID) bool {
	return !s.View().Has(id) && slices.ContainsFunc(s.views, func(v Commit) bool { return v.View.Has(id) })
}

// notice shows a site the network as it is. As in the site layer, those that it has removed are told so.
func (c *cluster) notice(s *site) {
	var reachable, down []ids.SiteID
	for _, o := range c.sites {
		switch {
		case o == s || !c.talk(s, o) || s.buried(o.id):
		case o.buried(s.id):
			s.Dead(c.now, o.id)
		default:
			reachable = append(reachable, o.id)
		}
	}
	for _, id := range s.View().Sites {
		if id != s.id && !slices.Contains(reachable, id) {
			down = append(down, id)
		}
	}
	s.SetReach(c.now, reachable, nil, down)
	c.drain(s)
}

func (c *cluster) noticeAll() {
	for _, s := range slices.Clone(c.sites) {
		c.notice(s)
	}
}

func (c *cluster) drain(s *site) {
	effects := s.Drain(c.now)
	for _, m := range effects.Messages {
		if i := slices.IndexFunc(c.sites, func(o *site) bool { return o.id == m.To }); i >= 0 {
			k := link{s, c.sites[i]}
			if _, listed := c.queues[k]; !listed {
				c.links = append(c.links, k)
			}
			c.queues[k] = append(c.queues[k], m.Body)
		}
	}
	if effects.Store != nil {
		if s.writing != nil {
			c.fail("%s stores two records at once", s.id)
		}
		s.writing = effects.Store
	}
	for _, v := range effects.Views {
		c.check(s, v)
	}
	if s.alive && s.State().Final() {
		c.note("%s", s.Explain())
		if c.stop(s); s.State() == Excluded {
			c.boot(s.host, s.id.Name, Config{Founding: s.Founding(), Penalty: s.Penalty()})
		}
	}
}

// check holds a view to the promise of one sequence, which each member passes through without a gap.
func (c *cluster) check(s *site, commit Commit) {
	v := commit.View
	c.note("%s installs %d %v: %s", s.id, v.ID, v.Sites, commit.Reason)
	if n := len(s.views); !v.Has(s.id) || n > 0 && v.ID != s.views[n-1].View.ID+1 {
		c.fail("%s installed view %d out of turn", s.id, v.ID)
	}
	if n := len(s.views); commit.Level < ids.FirstLevel || n > 0 && commit.Level < s.views[n-1].Level {
		c.fail("%s installed view %d at level %d", s.id, v.ID, commit.Level)
	}
	if n := len(commit.Absent); n > 0 && (n > 1 || len(v.Sites) != 2 || commit.Level < 2 || !c.durable) {
		c.fail("view %d keeps seats for %v", v.ID, commit.Absent)
	}
	if c.history[s.Founding()] == nil {
		c.history[s.Founding()] = map[ids.ViewID]ids.SiteView{}
	}
	history := c.history[s.Founding()]
	if other, ok := history[v.ID]; ok && !slices.Equal(other.Sites, v.Sites) {
		c.fail("view %d is both %v and %v", v.ID, other.Sites, v.Sites)
	}
	for _, earlier := range history {
		if len(s.views) == 0 && earlier.ID < v.ID && earlier.Has(s.id) {
			c.fail("%s skipped view %d", s.id, earlier.ID)
		}
		if before, ok := history[v.ID-1]; ok && earlier.ID < v.ID {
			if slices.ContainsFunc(v.Sites, func(id ids.SiteID) bool { return earlier.Has(id) && !before.Has(id) }) {
				c.fail("view %d admits a site of view %d again", v.ID, earlier.ID)
			}
		}
	}
	history[v.ID], s.views = v, append(s.views, commit)
	if v.ID > c.latest.ID {
		c.latest = v
	}
}

// step delivers one message or finishes one write, if there is any.
func (c *cluster) step() bool {
	writer := slices.IndexFunc(c.sites, func(s *site) bool { return s.writing != nil })
	if (writer < 0 || c.rng.IntN(3) > 0) && c.deliver() {
		return true
	}
	for i := c.rng.IntN(len(c.sites) + 1); writer >= 0; i++ {
		if s := c.sites[i%len(c.sites)]; s.writing != nil {
			c.disks[s.host], s.writing = s.writing, nil
			s.Stored(c.now)
			c.drain(s)
			return true
		}
	}
	return false
}

func (c *cluster) deliver() bool {
	first := c.rng.IntN(len(c.links) + 1)
	for n := 0; n < len(c.links); n++ {
		i := (first + n) % len(c.links)
		k := c.links[i]
		q := c.queues[k]
		if len(q) == 0 || !k.to.alive || k.to.buried(k.from.id) {
			delete(c.queues, k)
			c.links[i] = c.links[len(c.links)-1]
			c.links, n = c.links[:len(c.links)-1], -1
		} else if c.talk(k.from, k.to) {
			c.queues[k] = q[1:]
			k.to.SetLevels(k.from.id, k.from.cfg.Levels)
			if err := k.to.Receive(c.now, k.from.id, q[0]); err != nil {
				c.fail("%v", err)
			}
			c.drain(k.to)
			return true
		}
	}
	return false
}

// steps takes up to n steps, and reports whether there were that many.
func (c *cluster) steps(n int) bool {
	for ; n > 0 && c.step(); n-- {
	}
	return n == 0
}

// settle lets all happen that needs no time.
func (c *cluster) settle() {
	for range 2 {
		if c.noticeAll(); c.steps(200_000) {
			c.fail("the sites never fall silent")
		}
	}
}

func (c *cluster) tick(d time.Duration) {
	c.now = c.now.Add(d)
	for _, s := range slices.Clone(c.sites) {
		s.Tick(c.now)
		c.drain(s)
	}
}

func (c *cluster) run(d time.Duration) {
	for c.settle(); d > 0; d -= failAfter / 8 {
		c.tick(failAfter / 8)
		c.settle()
	}
}

// primary reports whether these hosts, and no others, are in one view and have a majority.
func (c *cluster) primary(hosts []string) bool {
	return !slices.ContainsFunc(hosts, func(host string) bool {
		s, first := c.at(host), c.at(hosts[0])
		return !s.alive || s.State() != Primary || len(s.View().Sites) != len(hosts) ||
			s.View().ID != first.View().ID || s.Founding() != first.Founding()
	})
}

func (c *cluster) wantPrimary(hosts string) {
	c.t.Helper()
	if !c.primary(strings.Fields(hosts)) {
		c.fail("want a primary of %s", hosts)
	}
}

func (c *cluster) want(host string, state State, words string) {
	c.t.Helper()
	if s := c.at(host); s.State() != state || !strings.Contains(s.Explain(), words) {
		c.fail("%s is %v: %s; want %v: %s", host, s.State(), s.Explain(), state, words)
	}
}

// ranked lists the hosts of the latest view, oldest first.
func (c *cluster) ranked() (hosts []string) {
	for _, id := range c.latest.Sites {
		hosts = append(hosts, id.Name)
	}
	return hosts
}
