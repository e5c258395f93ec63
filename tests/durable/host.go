//go:build linux

package main

import (
	"fmt"
	"net/rpc"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/durable/node"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// host is the command's hold on one node. Its methods fail the trial at any error, and after rig.Patience.
type host struct {
	t         *trial
	system    system
	name, dir string
	place     node.Place
	ns        *rig.Namespace

	lives   int
	node    *procs.Child
	replica *procs.Child // the node, unless the system has a server
	client  *rpc.Client
}

func (h *host) launch() {
	h.lives++
	rig.Must(h.t, os.MkdirAll(h.dir, 0o700))
	h.node, h.client = h.ns.StartRemote(h.t, string(h.system), h.nodeCommand())
	h.replica = h.node
	h.supervise(h.node)
	if h.system == etcd {
		server, err := h.ns.Start("the server", h.etcdCommand())
		rig.Must(h.t, err)
		h.replica = server
		h.supervise(server)
	}
}

// supervise kills the child at the end, and shows its last words if the trial has failed.
func (h *host) supervise(child *procs.Child) {
	h.t.Cleanup(func() {
		child.Kill()
		if log := child.Output(); log != "" && h.t.Failed() && h.t.ctx.Err() == nil {
			h.t.Logf("the output of %s at %s ends:\n%s", child.Name, h.name, log[max(0, len(log)-4000):])
		}
	})
}

// kill gives the replica no warning.
func (h *host) kill() {
	h.stopProfile()
	h.replica.Kill()
	h.node.Kill()
}

// restart returns how long the replica took to serve.
func (h *host) restart() time.Duration {
	began := time.Now()
	h.launch()
	h.startProfile()
	h.tell("Open", h.place)
	h.awaitServing()
	return time.Since(began)
}

func (h *host) awaitServing() {
	rig.Await(h.t, h.name+" to serve", func() error {
		_, err := begin[node.None](h, "Probe", node.None{})()
		return err
	})
}

// begin calls a method of the node, and returns a function that waits for its result.
func begin[R any](h *host, method string, arg any) func() (R, error) {
	result := new(R)
	call := h.client.Go("Node."+method, arg, result, nil)
	return func() (R, error) {
		select {
		case <-call.Done:
		case <-h.t.ctx.Done():
			h.t.Fatalf("stopped at %s", method)
		case <-time.After(rig.Patience):
			h.t.Fatalf("%s of %s at %s: no answer in %v", method, h.system, h.name, rig.Patience)
		}
		if call.Error != nil {
			return *result, fmt.Errorf("%s of %s at %s: %w", method, h.system, h.name, call.Error)
		}
		return *result, nil
	}
}

// askAll calls the hosts at once.
func askAll[R any](hosts []*host, method string, arg func(*host) any) (results []R) {
	var waits []func() (R, error)
	for _, h := range hosts {
		waits = append(waits, begin[R](h, method, arg(h)))
	}
	for i, wait := range waits {
		result, err := wait()
		rig.Must(hosts[i].t, err)
		results = append(results, result)
	}
	return results
}

func nothing(*host) any { return node.None{} }

func ask[R any](h *host, method string, arg any) R {
	result, err := begin[R](h, method, arg)()
	rig.Must(h.t, err)
	return result
}

func (h *host) tell(method string, arg any) { ask[node.None](h, method, arg) }
func (h *host) leads() bool                 { return ask[bool](h, "Leads", node.None{}) }
func (h *host) signal(s syscall.Signal)     { rig.Must(h.t, h.replica.Signal(s)) }
func (h *host) stopProfile()                { h.tell("StopProfile", node.None{}) }

func (h *host) startProfile() {
	if h.t.profiles != "" && h.system == ours {
		name := fmt.Sprintf("%s.round%d.%s%d.pprof", h.t.name, h.t.round, h.name, h.lives)
		h.tell("StartProfile", filepath.Join(h.t.profiles, name))
	}
}

// forgetPeak makes peakResident start again from the memory that is in use.
func (h *host) forgetPeak() {
	h.tell("Shrink", node.None{})
	rig.Must(h.t, os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", h.replica.PID()), []byte("5"), 0))
}

// peakResident is in bytes.
func (h *host) peakResident() float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", h.replica.PID()))
	rig.Must(h.t, err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	_, err = fmt.Sscan(rest, &kib)
	rig.Must(h.t, err)
	return kib * 1024
}
