// Package memnet is a network in memory that behaves like TCP, can be cut, and works under testing/synctest.
package memnet

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
)

// Network joins hosts. It is safe for concurrent use.
type Network struct {
	latency time.Duration

	mu        sync.Mutex // guards the listeners and connections too
	listeners map[netip.AddrPort]*listener
	conns     map[*conn]struct{}
	latencies map[[2]netip.Addr]time.Duration // of the links that differ
	cuts      map[[2]netip.Addr]bool
	refusing  map[netip.Addr]bool
	rejects   map[[2]netip.Addr]bool // from, to; these are cuts too
	names     map[string][]netip.Addr
	changed   pulse.Pulse // when cuts or names change
	lastPort  uint16
}

// New returns a network that delays bytes by latency.
func New(latency time.Duration) *Network {
	return &Network{
		latency:   latency,
		listeners: map[netip.AddrPort]*listener{},
		conns:     map[*conn]struct{}{},
		latencies: map[[2]netip.Addr]time.Duration{},
		cuts:      map[[2]netip.Addr]bool{},
		refusing:  map[netip.Addr]bool{},
		rejects:   map[[2]netip.Addr]bool{},
		names:     map[string][]netip.Addr{},
	}
}

// SetLatency delays the bytes that two hosts write to each other from now on by d. They never overtake earlier ones.
func (n *Network) SetLatency(a, b netip.Addr, d time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.latencies[[2]netip.Addr{a, b}], n.latencies[[2]netip.Addr{b, a}] = d, d
}

// Cut silences the links between pairs of hosts. Their bytes are held up, not lost.
func (n *Network) Cut(pairs ...[2]netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, p := range pairs {
		n.cuts[p], n.cuts[[2]netip.Addr{p[1], p[0]}] = true, true
	}
}

// IsCut reports whether the link between two hosts is silent.
func (n *Network) IsCut(a, b netip.Addr) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.cuts[[2]netip.Addr{a, b}]
}

// Refuse is a firewall that resets a host's connections, and answers each dial to or from it with a reset.
func (n *Network) Refuse(host netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.refusing[host] = true
	for c := range n.conns {
		if c.addr.Addr() == host || c.peer.addr.Addr() == host {
			c.fail(syscall.ECONNRESET)
		}
	}
}

// Reject is Cut by a firewall that answers the first host of each pair with resets. The second hears only silence.
func (n *Network) Reject(pairs ...[2]netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, p := range pairs {
		n.rejects[p], n.cuts[p], n.cuts[[2]netip.Addr{p[1], p[0]}] = true, true, true
	}
	for c := range n.conns {
		if n.rejects[[2]netip.Addr{c.addr.Addr(), c.peer.addr.Addr()}] {
			c.fail(syscall.ECONNRESET)
		}
	}
	n.changed.Fire()
}

// Heal undoes every cut and refusal.
func (n *Network) Heal() {
	n.mu.Lock()
	defer n.mu.Unlock()
	clear(n.cuts)
	clear(n.refusing)
	clear(n.rejects)
	n.changed.Fire()
	for c := range n.conns {
		c.changed.Broadcast()
	}
}

// Reset breaks every connection, and loses the bytes in flight.
func (n *Network) Reset() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for c := range n.conns {
		c.fail(syscall.ECONNRESET)
	}
}

// SetName makes a host name resolve. Looking up any other name hangs.
func (n *Network) SetName(name string, addrs ...netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.names[name] = addrs
	n.changed.Fire()
}

// await returns once ready holds or ctx ends. The lock is held before and after.
func (n *Network) await(ctx context.Context, ready func() bool) error {
	for !ready() && ctx.Err() == nil {
		changed := n.changed.Next()
		n.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		n.mu.Lock()
	}
	return ctx.Err()
}

func (n *Network) freePort(ip netip.Addr) netip.AddrPort {
	const first, count = 32768, 28000
	n.lastPort = (n.lastPort + 1) % count
	return netip.AddrPortFrom(ip, first+n.lastPort)
}

// Host is the network as one machine sees it.
type Host struct {
	network *Network
	ip      netip.Addr
}

// Host returns the machine with an address.
func (n *Network) Host(ip netip.Addr) Host { return Host{n, ip} }

// Resolve looks up a name given to SetName.
func (h Host) Resolve(ctx context.Context, name string) ([]netip.Addr, error) {
	n := h.network
	n.mu.Lock()
	defer n.mu.Unlock()
	err := n.await(ctx, func() bool { return n.names[name] != nil })
	return n.names[name], err
}

// Listen opens a port.
func (h Host) Listen(addr netip.AddrPort) (net.Listener, error) {
	n := h.network
	n.mu.Lock()
	defer n.mu.Unlock()
	if addr.Port() == 0 {
		addr = n.freePort(addr.Addr())
	}
	if n.listeners[addr] != nil {
		return nil, syscall.EADDRINUSE
	}
	l := &listener{network: n, addr: addr, changed: sync.NewCond(&n.mu)}
	n.listeners[addr] = l
	return l, nil
}

// Dial connects to a port. Across a cut it hangs.
func (h Host) Dial(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
	n := h.network
	n.mu.Lock()
	defer n.mu.Unlock()
	path := [2]netip.Addr{h.ip, addr.Addr()}
	if err := n.await(ctx, func() bool { return !n.cuts[path] || n.rejects[path] }); err != nil {
		return nil, err
	}
	l := n.listeners[addr]
	if l == nil || n.rejects[path] || n.refusing[h.ip] || n.refusing[addr.Addr()] {
		return nil, syscall.ECONNREFUSED
	}
	near, far := n.newConn(n.freePort(h.ip)), n.newConn(addr)
	near.peer, far.peer = far, near
	l.backlog = append(l.backlog, far)
	l.changed.Signal()
	return near, nil
}

type listener struct {
	network *Network
	addr    netip.AddrPort
	changed *sync.Cond
	backlog []*conn
	closed  bool
}

func (l *listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.addr) }

func (l *listener) Accept() (net.Conn, error) {
	l.network.mu.Lock()
	defer l.network.mu.Unlock()
	for len(l.backlog) == 0 {
		if l.closed {
			return nil, net.ErrClosed
		}
		l.changed.Wait()
	}
	c := l.backlog[0]
	l.backlog[0], l.backlog = nil, l.backlog[1:]
	return c, nil
}

func (l *listener) Close() error {
	l.network.mu.Lock()
	defer l.network.mu.Unlock()
	if !l.closed {
		delete(l.network.listeners, l.addr)
	}
	for _, c := range l.backlog {
		c.close()
	}
	l.backlog, l.closed = nil, true
	l.changed.Broadcast()
	return nil
}
