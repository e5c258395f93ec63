//go:build linux

package rig

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/isis-go/toolkit/tests/internal/router"
)

// Mesh is namespaces that reach each other only through a router.
type Mesh struct {
	Namespaces []*Namespace
	IPs        []string
	t          T
	router     *router.Router
}

// Wire is a link of a Mesh, alike in both directions.
type Wire struct {
	router.Shape
	MTU int
}

// Apart is a healthy link, with the delay each way.
func Apart(delay time.Duration) Wire {
	return Wire{router.Shape{Delay: delay, Rate: router.Gbit, Queue: 20 * time.Millisecond}, router.MaxMTU}
}

// NewMesh makes one with no links, which lasts until t cleans up.
func NewMesh(t T, hosts int) *Mesh {
	m := &Mesh{t: t}
	var ports []router.Port
	for i := range hosts {
		ns, ip := NewNamespace(t), fmt.Sprint("10.78.0.", i+1)
		port := router.Port{Addr: netip.MustParseAddr(ip)}
		Must(t, ns.Do(func() (err error) {
			port.Device, err = router.OpenDevice("wan")
			return err
		}))
		t.Cleanup(func() { _ = port.Device.Close() })
		ns.IP(t, "link set lo up\naddress add %s/32 dev wan\nlink set wan up mtu %d txqueuelen 10000", ip, router.MaxMTU)
		m.Namespaces, m.IPs, ports = append(m.Namespaces, ns), append(m.IPs, ip), append(ports, port)
	}
	m.router = router.Start(ports)
	t.Cleanup(func() {
		late, err := m.router.Stop()
		Must(t, err)
		t.Logf("the router carried %d packets, late by %v on average and %v at worst",
			late.Packets, late.Total/time.Duration(max(1, late.Packets)), late.Worst)
	})
	return m
}

// Plug joins two hosts, once.
func (m *Mesh) Plug(x, y int, w Wire) {
	m.Namespaces[x].IP(m.t, "route add %s dev wan mtu %d", m.IPs[y], w.MTU)
	m.Namespaces[y].IP(m.t, "route add %s dev wan mtu %d", m.IPs[x], w.MTU)
	m.Shape(x, y, w.Shape)
}

// Shape changes the link between two hosts.
func (m *Mesh) Shape(x, y int, s router.Shape) {
	m.router.Set(x, y, s)
	m.router.Set(y, x, s)
}
