//go:build linux

package main

import (
	"fmt"

	"github.com/isis-go/toolkit/tests/internal/rig"
	"github.com/isis-go/toolkit/tests/internal/router"
)

// layout is a network of the sites a, b and c.
type layout struct {
	pair, toC   rig.Wire // between a and b, and between either and c
	cIsTheFirst bool     // to join the cluster and each group; otherwise a is
}

func all(w rig.Wire) layout { return layout{pair: w, toC: w} }

// cluster is three sites that are in one site view.
type cluster struct {
	t       *trial
	a, b, c *host
	byAge   []*host
	mesh    *rig.Mesh
	groups  map[Group][]*host
}

// on runs measure on a new cluster, and then checks what every group delivered.
func (t *trial) on(l layout, measure func(*cluster)) {
	t.Scope(func() {
		n := &cluster{t: t, groups: map[Group][]*host{}}
		n.connect(l)
		n.start()
		measure(n)
		n.shapeC(l.toC.Shape)
		for g := range n.groups {
			n.verify(g)
		}
	})
}

func (n *cluster) connect(l layout) {
	n.mesh = rig.NewMesh(n.t, 3)
	var hosts []*host
	for i, name := range []string{"a", "b", "c"} {
		hosts = append(hosts, &host{t: n.t, index: i, name: name, ip: n.mesh.IPs[i], ns: n.mesh.Namespaces[i]})
	}
	n.a, n.b, n.c, n.byAge = hosts[0], hosts[1], hosts[2], hosts
	if l.cIsTheFirst {
		n.byAge = []*host{n.c, n.a, n.b}
	}
	n.mesh.Plug(n.a.index, n.b.index, l.pair)
	n.mesh.Plug(n.a.index, n.c.index, l.toC)
	n.mesh.Plug(n.b.index, n.c.index, l.toC)
}

// shapeC changes both of c's links.
func (n *cluster) shapeC(s router.Shape) {
	n.mesh.Shape(n.a.index, n.c.index, s)
	n.mesh.Shape(n.b.index, n.c.index, s)
}

func (n *cluster) start() {
	var seeds []string
	for _, h := range n.byAge {
		h.launch()
		h.tell("Start", Place{h.name, h.ip, seeds})
		seeds = append(seeds, h.ip)
	}
	for _, h := range n.byAge {
		n.awaitSites(h, len(n.byAge))
	}
}

func (n *cluster) awaitSites(at *host, count int) {
	rig.Await(n.t, fmt.Sprintf("a view of %d sites at %s", count, at.name), func() error {
		if v := at.view(); len(v.Incarnations) != count {
			return fmt.Errorf("it has %v", v)
		}
		return nil
	})
}

func (n *cluster) awaitVisits(count int64) {
	rig.Await(n.t, "c's visitors", func() error {
		if joins := n.c.visits(); joins < count {
			return fmt.Errorf("%d of %d have joined", joins, count)
		}
		return nil
	})
}

// form gives the group a member at each of the hosts, in order.
func (n *cluster) form(g Group, hosts ...*host) {
	for _, h := range hosts {
		h.tell("Join", g)
	}
	n.groups[g] = hosts
}

// verify waits until the group's members have delivered all its casts, and fails unless they did so in one order. A
// sick site's member may have ended, after a prefix of that order.
func (n *cluster) verify(g Group) {
	sent := 0
	for _, h := range n.groups[g] {
		if !h.stopped {
			sent += h.tally(g).Sent
		}
	}
	for _, h := range n.groups[g] {
		if h.stopped {
			continue
		}
		var got Tally
		rig.Await(n.t, fmt.Sprintf("the casts of %s at %s", g.Name, h.name), func() error {
			if got = h.tally(g); got.Delivered != sent && got.Ended == "" {
				return fmt.Errorf("it has delivered %d of %d", got.Delivered, sent)
			}
			return nil
		})
		if got.Ended != "" {
			n.t.Logf("the member of %s at %s ended: %s", g.Name, h.name, got.Ended)
			if !h.sick {
				n.t.Fatalf("the healthy site %s lost its member of %s: %s", h.name, g.Name, got.Ended)
			}
		}
		first, prefix := n.groups[g][0], Prefix{g.Name, got.Delivered}
		if ask[uint64](h, "Hash", prefix) != ask[uint64](first, "Hash", prefix) {
			n.t.Fatalf("%s and %s delivered the casts of %s in different orders", first.name, h.name, g.Name)
		}
	}
}
