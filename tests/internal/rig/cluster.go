//go:build linux

package rig

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// FailAfter is the daemon's default, which the rig leaves alone.
const FailAfter = 2 * time.Second

// Cluster is sites on a network, and is removed when its T ends. After a failure its directory stays.
type Cluster struct {
	*Network
	Sites Sites // named a, b, c and so on
	Flags Flags // of every site
	Dir   string

	isisd      Program
	made       Sites
	resolvConf string
	loads      int
}

// New makes a cluster, with TLS, and starts nothing. All sites are seeds, and a majority may found it.
func (isisd Program) New(t T, size int) *Cluster {
	t.Helper()
	dir, err := os.MkdirTemp("", "isis-rig-")
	Must(t, err)
	c := &Cluster{Dir: dir, isisd: isisd}
	t.Cleanup(func() {
		if !t.Failed() {
			Must(t, os.RemoveAll(dir))
			return
		}
		for _, s := range c.made {
			log, _ := os.ReadFile(s.log) // there is none if it never started
			t.Logf("the end of %s:\n%s", s.log, log[max(0, len(log)-2000):])
		}
	})
	c.Network = newNetwork(t)
	var seeds []string
	for i := range size {
		c.Sites = append(c.Sites, c.NewSite(string(rune('a'+i))))
		seeds = append(seeds, c.Sites[i].Addr())
	}
	c.Flags = Flags{"seeds": strings.Join(seeds, ","), "expect": strconv.Itoa(size/2 + 1), "secret-file": c.NewSecret()}
	return c
}

// NewSecret returns the path of a secret file.
func (c *Cluster) NewSecret() string {
	c.t.Helper()
	path := filepath.Join(c.Dir, "secret-"+rand.Text())
	Must(c.t, os.WriteFile(path, []byte(rand.Text()+rand.Text()), 0o600))
	return path
}

// Start starts all sites, and waits for them to be in one view.
func (c *Cluster) Start() {
	c.t.Helper()
	for _, s := range c.Sites {
		s.Start()
	}
	c.AwaitView(c.Sites)
}

// AwaitView waits for the sites to be primary in a view of just themselves, linked directly, and returns its number.
func (c *Cluster) AwaitView(sites Sites) (view uint64) {
	c.t.Helper()
	Await(c.t, "a view of "+sites.String(), func() error {
		for i, s := range sites {
			status, err := s.status()
			if err != nil {
				return err
			}
			var direct []string
			for _, peer := range status.Sites {
				if peer.Link == isis.LinkSelf || peer.Link == isis.LinkDirect {
					direct = append(direct, peer.Name)
				}
			}
			if status.State != isis.Primary || len(status.Sites) != len(sites) || nameSet(direct) != sites.String() ||
				i > 0 && status.View != view {
				return fmt.Errorf("%s is %s (%s) in view %d: %+v", s.Name, status.State, status.Explanation, status.View, status.Sites)
			}
			view = status.View
		}
		return nil
	})
	return view
}

// Unchanged fails unless all sites are still in that view.
func (c *Cluster) Unchanged(view uint64) {
	c.t.Helper()
	for _, s := range c.Sites {
		if status := s.Status(); status.View != view {
			c.t.Fatalf("site %s went from view %d to %d: %+v", s.Name, view, status.View, status.History)
		}
	}
}
