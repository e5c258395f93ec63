package main

import (
	"context"
	"path/filepath"
	"strings"

	"github.com/isis-go/toolkit/internal/procs"
)

var names = []string{"a", "b", "c"}

// cluster is three narrating replicas on loopback, each a process of its own.
type cluster struct {
	*client
	sites    []string
	dataDir  string // empty for none
	children []*procs.Child
	flags    []string // further ones, for each replica that starts
}

func startCluster(ctx context.Context, dataDir string, flags ...string) (*cluster, error) {
	addrs, err := procs.FreeAddrs(2 * len(names))
	if err != nil {
		return nil, err
	}
	c := &cluster{newClient(addrs[len(names):]), addrs[:len(names)], dataDir, make([]*procs.Child, len(names)), flags}
	if err := c.start(ctx, 0, 1, 2); err != nil {
		c.stop()
		return nil, err
	}
	return c, nil
}

// start returns once the replicas serve.
func (c *cluster) start(ctx context.Context, replicas ...int) (err error) {
	for _, i := range replicas {
		args := []string{"narrate", "--name", names[i], "--listen", c.sites[i], "--http", c.replicas[i],
			"--seeds", strings.Join(c.sites, ","), "--expect", "3"}
		if c.dataDir != "" {
			args = append(args, "--data-dir", filepath.Join(c.dataDir, names[i]))
		}
		if c.children[i], err = procs.Start(names[i], append(args, c.flags...)...); err != nil {
			return err
		}
	}
	for _, i := range replicas {
		if err := c.awaitHealthy(ctx, i); err != nil {
			return err
		}
	}
	return nil
}

func (c *cluster) stop() {
	for _, child := range c.children {
		if child != nil {
			child.Kill()
		}
	}
	c.http.CloseIdleConnections()
}
