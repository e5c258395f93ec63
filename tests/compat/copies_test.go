//go:build faults

package compat

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// stockGroup is a durable group with a replica at each site, each of which keeps adding items. No add may fail.
// Released replicas are member programs. That program cannot name Copies, so this tree's replicas run in the test.
type stockGroup struct {
	*rig.Cluster
	t      *testing.T
	copies map[*rig.Site]*stockCopy // those that are open

	mu    sync.Mutex
	added []string
}

type stockCopy struct {
	do     func(verb, arg string) (string, error)
	info   func() replica.Info // nil for the release
	adds   atomic.Int64
	pause  func() // returns once the add under way is answered
	finish func()
}

func (g *stockGroup) config(s *rig.Site) member.Config {
	return member.Config{Tool: "replica", Group: "stock", Socket: s.Socket, Dir: filepath.Join(g.Dir, "replica-"+s.Name)}
}

func (g *stockGroup) openReleased(s *rig.Site) {
	p := released.startMember(g.t, "replica at "+s.Name).join(g.config(s))
	g.keepAdding(s, &stockCopy{do: p.try, finish: p.Kill})
}

// openCurrent opens the replicas side by side, since each may wait for the others.
func (g *stockGroup) openCurrent(sites ...*rig.Site) {
	g.t.Helper()
	copies, errs := make([]stockCopy, len(sites)), make([]error, len(sites))
	var opening sync.WaitGroup
	for i, s := range sites {
		c, cfg := &copies[i], g.config(s)
		cfg.Options = []replica.Option{replica.Copies(3)}
		cfg.Opened = func(r any) { c.info = r.(interface{ Info() replica.Info }).Info }
		opening.Go(func() {
			var verbs member.Verbs
			if verbs, errs[i] = member.Join(patiently(g.t), cfg); errs[i] != nil {
				return
			}
			c.do = func(verb, arg string) (string, error) {
				ctx, cancel := context.WithTimeout(context.Background(), rig.Patience)
				defer cancel()
				return verbs[verb](ctx, arg)
			}
			c.finish = func() { _, _ = c.do("leave", "") }
			g.t.Cleanup(c.finish)
		})
	}
	opening.Wait()
	for i, s := range sites {
		must(g.t, errs[i])
		g.keepAdding(s, &copies[i])
	}
}

func (g *stockGroup) keepAdding(s *rig.Site, c *stockCopy) {
	ctx, cancel := context.WithCancel(context.Background())
	var adding sync.WaitGroup
	prefix := fmt.Sprint(s.Name, time.Now().UnixMicro(), "-")
	adding.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(4 * pace) {
			item := fmt.Sprint(prefix, c.adds.Load())
			if _, err := c.do("add", item); err != nil {
				g.t.Errorf("adding at %s: %v", s.Name, err)
				return
			}
			g.mu.Lock()
			g.added = append(g.added, item)
			g.mu.Unlock()
			c.adds.Add(1)
		}
	})
	c.pause = func() { cancel(); adding.Wait() }
	g.t.Cleanup(c.pause)
	g.copies[s] = c
}

func (g *stockGroup) close(sites ...*rig.Site) {
	for _, s := range sites {
		g.copies[s].pause()
		g.copies[s].finish()
		delete(g.copies, s)
	}
}

// serves waits for more items from each open replica, and for those of this tree to count so many seats.
func (g *stockGroup) serves(seats int) {
	g.t.Helper()
	for s, c := range g.copies {
		want := c.adds.Load() + 3
		rig.Await(g.t, "the replica at "+s.Name, func() error {
			if g.t.Failed() {
				g.t.FailNow()
			}
			if c.adds.Load() < want {
				return fmt.Errorf("it has added %d items", c.adds.Load())
			}
			if c.info != nil && c.info().Seats != seats {
				return fmt.Errorf("it should have %d seats: %+v", seats, c.info())
			}
			return nil
		})
	}
}

// agree stops the adding. Every open replica must then list all that was added, in one order.
func (g *stockGroup) agree() {
	g.t.Helper()
	for _, c := range g.copies {
		c.pause()
	}
	first := ""
	for s, c := range g.copies {
		list, err := c.do("list", "")
		must(g.t, err)
		must(g.t, sameItems(list, strings.Join(g.added, " ")))
		if first != "" && list != first {
			g.t.Fatalf("%s lists\n%s\nand another lists\n%s", s.Name, list, first)
		}
		first = list
	}
}

// become makes a site's daemon and its replica another version, while the others go on adding.
func (g *stockGroup) become(v *version, s *rig.Site) {
	g.t.Helper()
	g.close(s)
	stop(g.t, s)
	s.Program = v.isisd
	s.Start()
	if g.AwaitView(g.Sites); v == released {
		g.openReleased(s)
	} else {
		g.openCurrent(s)
	}
	g.serves(0)
}

func (g *stockGroup) refusesTheRelease(cfg member.Config) {
	g.t.Helper()
	p := released.startMember(g.t, "refused replica")
	defer p.Kill()
	if _, err := p.try("join", toJSON(g.t, cfg)); err == nil || !strings.Contains(err.Error(), member.Incompatible) {
		g.t.Fatalf("a released replica with %s gave %v", cfg.Dir, err)
	}
	g.serves(3)
}

func TestAReleasedGroupAdoptsCopies(t *testing.T) {
	t.Parallel()
	g := &stockGroup{Cluster: newCluster(t, released, released, released), t: t, copies: map[*rig.Site]*stockCopy{}}
	a, b, c := g.Sites[0], g.Sites[1], g.Sites[2]
	g.Start()
	for _, s := range g.Sites {
		g.openReleased(s)
	}
	g.serves(0)

	// All three ask for Copies, but at level 1 there is still a way back.
	for _, s := range g.Sites {
		g.become(current, s)
	}
	g.become(released, a)
	g.become(current, a)

	a.Await("a level that can rise", func(status isis.Status) bool { return status.CanRaiseTo == 2 })
	current.run(t, 0, "raise-level", "--socket", a.Socket)
	g.serves(3)
	g.agree()

	// The daemons die first, so all three are in the group's last view. The release would wait for c.
	killAtOnce(g.Sites)
	g.close(a, b, c)
	a.Start()
	b.Start()
	g.openCurrent(a, b)
	g.serves(3)

	c.Start()
	g.AwaitView(g.Sites)
	newcomer := g.config(c)
	newcomer.Dir += "-empty"
	g.refusesTheRelease(newcomer)
	g.refusesTheRelease(g.config(c))
	g.openCurrent(c)
	g.serves(3)
	g.agree()
}
