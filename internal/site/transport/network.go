// Package transport makes authenticated connections between sites, and moves frames over them.
package transport

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"syscall"
)

// Network is what connections are made on: TCP, or memory in tests.
type Network interface {
	Listen(addr netip.AddrPort) (net.Listener, error)
	Dial(ctx context.Context, addr netip.AddrPort) (net.Conn, error)
	Resolve(ctx context.Context, host string) ([]netip.Addr, error)
}

// TCP is the real network.
type TCP struct{}

// Listen opens a port.
func (TCP) Listen(addr netip.AddrPort) (net.Listener, error) { return net.Listen("tcp", addr.String()) }

// Dial connects to a port.
func (TCP) Dial(ctx context.Context, addr netip.AddrPort) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", addr.String())
}

// Resolve looks a host name up.
func (TCP) Resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
}

// IsRefused reports whether a dial found nobody listening.
func IsRefused(err error) bool {
	const windowsRefused = syscall.Errno(10061)
	return errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, windowsRefused)
}
