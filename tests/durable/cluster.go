//go:build linux

package main

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/isis-go/toolkit/tests/durable/node"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// network is the delay each way, between a and b and between either and c. The zero value is loopback.
type network struct{ pair, toC time.Duration }

// cluster is three replicas of one system, of which a leads.
type cluster struct {
	t        *trial
	system   system
	a, b, c  *host
	all      []*host
	answered node.Tally
}

// startCluster makes one that holds the case's state, and lasts until t cleans up.
func startCluster(t *trial, s system) *cluster {
	dir, err := os.MkdirTemp(t.dir, string(s))
	rig.Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })

	n := &cluster{t: t, system: s}
	namespaces, ips := t.delays().connect(t)
	for i, name := range node.Names {
		h := &host{
			t: t, system: s, name: name, dir: filepath.Join(dir, name), ns: namespaces[i],
			place: node.Place{System: string(s), Self: i, IPs: ips, WithoutClone: t.withoutClone},
		}
		h.launch()
		n.all = append(n.all, h)
	}
	n.a, n.b, n.c = n.all[0], n.all[1], n.all[2]
	askAll[node.None](n.all, "Open", func(h *host) any { return h.place })
	n.awaitServing()
	n.moveLead()
	n.fill()
	return n
}

func (w network) connect(t rig.T) (namespaces []*rig.Namespace, ips []string) {
	if w == (network{}) {
		ns := rig.NewNamespace(t)
		ns.IP(t, "link set lo up")
		return slices.Repeat([]*rig.Namespace{ns}, 3), slices.Repeat([]string{"127.0.0.1"}, 3)
	}
	mesh := rig.NewMesh(t, 3)
	mesh.Plug(0, 1, rig.Apart(w.pair))
	mesh.Plug(0, 2, rig.Apart(w.toC))
	mesh.Plug(1, 2, rig.Apart(w.toC))
	return mesh.Namespaces, mesh.IPs
}

func (n *cluster) moveLead() {
	rig.Await(n.t, "a to lead", func() error {
		if n.a.leads() {
			return nil
		}
		for _, h := range n.all[1:] {
			if h.leads() {
				h.tell("Yield", node.None{})
			}
		}
		return errors.New("it does not")
	})
	n.awaitServing() // one that has not heard of the new leader would lose its first request
}

func (n *cluster) awaitServing() {
	for _, h := range n.all {
		h.awaitServing()
	}
}

// fill goes in steps, so that no one call outlasts rig.Patience.
func (n *cluster) fill() {
	const step = 50_000
	for from, keys := 0, n.t.stateSize()/node.ColdSize; from < keys; from += step {
		n.answered.Add(ask[node.Tally](n.a, "Fill", node.Span{From: from, To: min(from+step, keys)}))
	}
}

// start shares the load's clients out among the hosts, and returns a function that stops them. The median that this
// gives is the worst host's.
func (n *cluster) start(load node.Load, hosts ...*host) (stop func() node.Result) {
	askAll[node.None](hosts, "Start", func(h *host) any {
		share := load
		share.Clients = (load.Clients + slices.Index(hosts, h)) / len(hosts)
		return share
	})
	return func() (sum node.Result) {
		for _, r := range askAll[node.Result](hosts, "Stop", nothing) {
			sum.Written.Add(r.Written)
			sum.PerSecond += r.PerSecond
			sum.Worst, sum.Median = max(sum.Worst, r.Worst), max(sum.Median, r.Median)
		}
		n.answered.Add(sum.Written)
		return sum
	}
}

func (n *cluster) run(load node.Load, d time.Duration, hosts ...*host) node.Result {
	stop := n.start(load, hosts...)
	n.t.pass(d)
	return stop()
}

// verify fails unless our replicas are alike, and each has applied the answered writes once and nothing else.
func (n *cluster) verify() {
	n.awaitServing()
	audits := askAll[node.Audit](n.all, "Audit", nothing)
	for i, audit := range audits {
		switch name := n.all[i].name; {
		case audit.Applied != n.answered:
			n.t.Fatalf("%s has applied %+v, and the answered writes are %+v", name, audit.Applied, n.answered)
		case audit != audits[0]:
			n.t.Fatalf("%s and %s hold different values", n.a.name, name)
		}
	}
}
