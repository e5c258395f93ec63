// Package isistest runs a whole cluster inside a test, on an in-memory network that can fail on demand:
//
//	synctest.Test(t, func(t *testing.T) {
//		cluster := isistest.New(t, 3)
//		proc, err := cluster.Site(0).Attach("worker")
//		...
//		cluster.Crash(2)
//		cluster.Settle()
//	})
//
// The sites run the code that real ones do. Under testing/synctest their timeouts cost no real time, but the package
// works without it too. Sites are numbered from 0, and named "a", "b", "c" and so on.
package isistest

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/isis-go/toolkit/internal/audit"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/memnet"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

// Cluster is some sites and the network between them. It is safe for concurrent use. A method that fails ends the
// test, or panics if the cluster came from [Start].
type Cluster struct {
	settings
	t       testing.TB     // nil if from Start
	auditor *audit.Auditor // nil if from Start, or Unverified
	network *memnet.Network

	mu      sync.Mutex
	members []member
	root    string // of the directories; made on demand
}

type member struct {
	site   *isis.Site
	paused bool
}

// New starts n sites, and returns once they are all in one site view, in which they may rank in any order. The cluster
// is closed when the test ends.
//
// The test fails if the replicas of a group come to differ, as they do when an operation uses the clock or map order.
// They are compared before each one closes, and at the end. Under testing/synctest, where they may all read the same
// clock, operations that leave a time in the state are also applied once more, a second later. See [Unverified].
func New(t testing.TB, n int, opts ...Option) *Cluster {
	t.Helper()
	c, err := start(n, new(audit.Auditor), opts)
	if err != nil {
		t.Fatal(err)
	}
	c.t = t
	t.Cleanup(c.Close)
	return c
}

// Start is [New] for where there is no test, as in an example. The caller must call Close.
func Start(n int, opts ...Option) (*Cluster, error) { return start(n, nil, opts) }

func start(n int, auditor *audit.Auditor, opts []Option) (*Cluster, error) {
	if n < 1 || n > ids.MaxSites {
		return nil, fmt.Errorf("isistest: a cluster has 1 to %d sites, not %d", ids.MaxSites, n)
	}
	c := &Cluster{members: make([]member, n)}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&c.settings)
		}
	}
	if !c.unverified {
		c.auditor = auditor
	}
	c.network = memnet.New(c.latency)
	for _, l := range c.links {
		if err := c.setLatency(l); err != nil {
			return nil, err
		}
	}
	var err error
	for i := 0; i < n && err == nil; i++ {
		_, err = c.open(i)
	}
	if err == nil {
		err = c.settle()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func name(site int) string {
	if site < 26 {
		return string(rune('a' + site))
	}
	return "s" + strconv.Itoa(site)
}

// host is in a range reserved for documentation, though nothing leaves memory.
func host(site int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(site + 1)}) }

func (c *Cluster) open(i int) (*isis.Site, error) {
	cfg := isis.Config{Name: name(i), Listen: host(i).String(), Expect: c.Len(), Insecure: true}
	for j := range c.Len() {
		cfg.Seeds = append(cfg.Seeds, host(j).String())
	}
	if c.durable {
		dir, err := c.dir(i, "site")
		if err != nil {
			return nil, err
		}
		cfg.DataDir = dir
	}
	for _, edit := range c.configure {
		edit(i, &cfg)
	}
	seam.SetNetwork(&cfg, c.network.Host(host(i)))
	seam.SetAuditor(&cfg, c.auditor)
	site, err := isis.Open(cfg)
	if err != nil {
		return nil, fmt.Errorf("isistest: starting site %d: %w", i, err)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.members[i] = member{site: site}
	return site, nil
}

// Len is the number of sites, running or not.
func (c *Cluster) Len() int { return len(c.members) }

// Site returns a site. After [Cluster.Restart] it is a new one.
func (c *Cluster) Site(site int) *isis.Site { return c.snapshot()[site].site }

func (c *Cluster) snapshot() []member {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.members)
}

// Dir returns a directory for the test's own files at a site. It survives restarts, and Close removes it.
func (c *Cluster) Dir(site int) string {
	dir, err := c.dir(site, "user")
	c.check(err)
	return dir
}

func (c *Cluster) dir(site int, use string) (dir string, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.root == "" {
		if c.root, err = os.MkdirTemp("", "isistest"); err != nil {
			return "", err
		}
	}
	dir = filepath.Join(c.root, name(site), use)
	return dir, os.MkdirAll(dir, 0o700)
}

// Close stops every site and removes the directories.
func (c *Cluster) Close() {
	c.audit(audit.Running)
	var running []int
	for i, m := range c.snapshot() {
		if m.site != nil {
			running = append(running, i)
		}
	}
	c.Crash(running...)
	for _, i := range running {
		_ = c.Site(i).Close() // waits for its handlers; it has stopped already
	}
	c.audit(audit.Stopped)
	c.mu.Lock()
	root := c.root
	c.mu.Unlock()
	c.check(os.RemoveAll(root))
}

func (c *Cluster) audit(stage audit.Stage) {
	if c.auditor == nil || c.t == nil {
		return
	}
	for _, finding := range c.auditor.Run(stage) {
		c.t.Errorf("isistest: %v", finding)
	}
}

func (c *Cluster) check(err error) {
	if err == nil {
		return
	}
	if c.t == nil {
		panic(err)
	}
	c.t.Helper()
	c.t.Fatal(err)
}
