//go:build linux

package rig

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"time"
)

// routerIP is where the hosts find the router itself.
const routerIP = "10.77.0.1"

// Network is a router with hosts around it. All faults are rules in the router, so a set of them begins at one instant.
type Network struct {
	t      T
	router *Namespace
	hosts  int
	web    *http.Client
}

// Host is a machine with one address.
type Host struct {
	IP string
	ns *Namespace
}

func newNetwork(t T) *Network {
	t.Helper()
	n := &Network{t: t, router: NewNamespace(t)}
	n.router.IP(t, "link set lo up\naddress add %s/32 dev lo", routerIP)
	Must(t, n.router.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0) }))
	n.web = &http.Client{Timeout: Patience / 4, Transport: &http.Transport{
		DisableKeepAlives: true, DisableCompression: true,
		DialContext: func(_ context.Context, _, addr string) (net.Conn, error) { return n.Dial(addr) },
	}}
	return n
}

// NewHost plugs in a machine.
func (n *Network) NewHost() *Host {
	n.t.Helper()
	n.hosts++
	h := &Host{IP: fmt.Sprintf("10.77.%d.2", n.hosts), ns: NewNamespace(n.t)}
	n.router.IP(n.t, `link add name host%[1]d type veth peer name eth0 netns %[2]s
		address add 10.77.%[1]d.1/24 dev host%[1]d
		link set host%[1]d up`, n.hosts, h.ns.path)
	h.ns.IP(n.t, `link set lo up
		address add %s/24 dev eth0
		link set eth0 up
		route add 10.77.0.0/16 via 10.77.%d.1`, h.IP, n.hosts)
	return h
}

// Dial connects from the router, which no rule cuts off.
func (n *Network) Dial(addr string) (conn net.Conn, err error) {
	err = n.router.Do(func() error {
		conn, err = net.DialTimeout("tcp4", addr, Patience/4)
		return err
	})
	return conn, err
}

// Listen opens a TCP port of the host.
func (h *Host) Listen(addr string) (l net.Listener, err error) {
	err = h.ns.Do(func() error {
		l, err = net.Listen("tcp4", addr)
		return err
	})
	return l, err
}

// Resets counts the established connections of a host that were reset.
func (n *Network) Resets(h *Host) int {
	n.t.Helper()
	const counter = "TcpEstabResets"
	_, rest, _ := strings.Cut(h.ns.run(n.t, "", "nstat", "--ignore", "--noupdate", "--zeros", counter), counter)
	var resets int
	_, err := fmt.Sscan(rest, &resets)
	Must(n.t, err)
	return resets
}

// Harm is what becomes of packets, in the words of nftables.
type Harm string

// The harms.
const (
	Silence   Harm = "drop"
	Refusal   Harm = "tcp flags & rst == 0 reject with tcp reset"
	LoseLarge Harm = "meta length > 1000 drop"
	LoseSome  Harm = "numgen random mod 100 < 3 drop"
	ResetSome Harm = "tcp flags & (syn | rst) == 0 numgen random mod 100 < 1 reject with tcp reset"
)

// Rules are lines for the router's firewall.
type Rules string

// From harms the packets that go from any of some sites to any of others.
func (h Harm) From(from, to Sites) Rules {
	ips := func(sites Sites) string {
		var list []string
		for _, s := range sites {
			list = append(list, s.Host.IP)
		}
		return strings.Join(list, ", ")
	}
	return Rules(fmt.Sprintf("ip saddr { %s } ip daddr { %s } %s\n", ips(from), ips(to), h))
}

// Between harms both directions.
func (h Harm) Between(a, b Sites) Rules { return h.From(a, b) + h.From(b, a) }

// Break replaces all rules, and returns a time just before they took effect.
func (n *Network) Break(rules Rules) time.Time {
	n.t.Helper()
	before := time.Now()
	n.router.run(n.t, "flush ruleset\ntable ip faults {\nchain forward {\ntype filter hook forward priority 0;\n"+
		string(rules)+"}\n}\n", "nft", "-f", "-")
	return before
}

// Repair removes all rules.
func (n *Network) Repair() time.Time {
	n.t.Helper()
	return n.Break("")
}
