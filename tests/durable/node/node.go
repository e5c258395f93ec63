//go:build linux

// Package node is the OS process at each host: one replica of any system, and the clients that use it. It obeys the
// command through net/rpc.
package node

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"runtime/pprof"
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
)

// Store is one replica of a key-value store.
type Store interface {
	// Put writes the pairs in one operation, and may keep their values.
	Put(ctx context.Context, pairs []Pair) error
	// Get is a linearizable read.
	Get(ctx context.Context, key string) error
	// Leads reports whether this replica orders the writes.
	Leads(ctx context.Context) (bool, error)
	// Yield gives up the lead, to the first host if the system allows a choice.
	Yield(ctx context.Context) error
}

// Audited is a Store whose contents the command checks.
type Audited interface {
	Audit(ctx context.Context) (Audit, error)
	// Fetched is the bytes of state and log that the replica has fetched since it was opened.
	Fetched() int64
}

// Place is all that a replica is told. Its directory is the process's working directory.
type Place struct {
	System       string
	Self         int
	IPs          []string // of all hosts
	WithoutClone bool     // our Type has none
}

// Names are those of the hosts.
var Names = []string{"a", "b", "c"}

// Every host has a network namespace that no other program uses, so ports can be fixed.
const replicaPort, clientPort = 7400, 7500

// Addr is where the other replicas reach a host's.
func (p Place) Addr(host int) string { return fmt.Sprint(p.IPs[host], ":", replicaPort+host) }

// ClientAddr is where this host's server, if the system has one, takes requests.
func (p Place) ClientAddr() string { return fmt.Sprint("127.0.0.1:", clientPort+p.Self) }

// None is no argument, or no result.
type None = struct{}

// Node takes one call at a time.
type Node struct {
	open    func(context.Context, Place) (Store, error)
	store   Store
	load    *runningLoad
	profile *os.File
}

// Serve returns when the command hangs up.
func Serve(open func(context.Context, Place) (Store, error)) error {
	return rig.Obey(&Node{open: open})
}

// Open may return before the replica serves. Like most calls it has no deadline, since the command has one.
func (n *Node) Open(p Place, _ *None) (err error) {
	n.store, err = n.open(context.Background(), p)
	return err
}

// Probe fails unless the replica answers a linearizable read soon, for which it needs a leader and to have caught up.
func (n *Node) Probe(None, *None) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	return n.store.Get(ctx, "any")
}

// Leads is the Store's.
func (n *Node) Leads(_ None, leads *bool) (err error) {
	*leads, err = n.store.Leads(context.Background())
	return err
}

// Yield is the Store's.
func (n *Node) Yield(None, *None) error { return n.store.Yield(context.Background()) }

// Audit needs an Audited store.
func (n *Node) Audit(_ None, a *Audit) (err error) {
	*a, err = n.store.(Audited).Audit(context.Background())
	return err
}

// Fetched needs an Audited store.
func (n *Node) Fetched(_ None, bytes *int64) error {
	*bytes = n.store.(Audited).Fetched()
	return nil
}

// Shrink gives back the memory that only garbage holds.
func (n *Node) Shrink(None, *None) error {
	debug.FreeOSMemory()
	return nil
}

// StartProfile profiles the CPU into a new file.
func (n *Node) StartProfile(path string, _ *None) (err error) {
	if n.profile, err = os.Create(path); err != nil {
		return err
	}
	return pprof.StartCPUProfile(n.profile)
}

// StopProfile does nothing if there is none.
func (n *Node) StopProfile(None, *None) error {
	pprof.StopCPUProfile()
	if n.profile == nil {
		return nil
	}
	file := n.profile
	n.profile = nil
	return file.Close()
}
