package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/isis-go/toolkit/internal/site/transport"
)

const (
	defaultPort    = 7400
	resolveTimeout = 5 * time.Second
)

// address is a host and a port. The host is a name in lower case, an IP address in its usual form, or empty.
type address struct {
	host string
	port uint16
}

func addressOf(a netip.AddrPort) address { return address{a.Addr().Unmap().String(), a.Port()} }

func (a address) String() string { return net.JoinHostPort(a.host, strconv.Itoa(int(a.port))) }

// ip is not valid for a name.
func (a address) ip() netip.Addr {
	ip, _ := netip.ParseAddr(a.host)
	return ip
}

func (a address) wildcard() bool { return a.host == "" || a.ip().IsUnspecified() }

// parseAddress reads HOST:PORT, or HOST alone.
func parseAddress(s string, port uint16) (address, error) {
	s = strings.TrimSpace(s)
	if strings.Contains(s, "://") {
		return address{}, errors.New("is a URL; write HOST:PORT")
	}
	host, digits, err := net.SplitHostPort(s)
	if err != nil {
		if host = s; strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") {
			host = s[1 : len(s)-1]
		}
	} else {
		number, err := strconv.ParseUint(digits, 10, 16)
		if err != nil {
			return address{}, errors.New("has a bad port; write a number up to 65535")
		}
		port = uint16(number)
	}
	a, valid := address{strings.ToLower(host), port}, isName(host) && (host == "" || strings.Trim(host, "0123456789.") != "")
	if ip, err := netip.ParseAddr(host); err == nil {
		a.host, valid = ip.Unmap().String(), isName(ip.Zone()) // netip takes any text for a zone
	}
	if !valid || len(a.String()) > transport.MaxAddr {
		return address{}, errors.New("is not an address; write HOST:PORT, or [HOST]:PORT for IPv6")
	}
	return a, nil
}

// isName tells whether s could name a host or a network interface.
func isName(s string) bool {
	return strings.Trim(strings.ToLower(s), "abcdefghijklmnopqrstuvwxyz0123456789-._") == ""
}

// parseSeeds drops empty entries and repeats.
func parseSeeds(entries []string) ([]address, error) {
	var seeds []address
	for _, entry := range strings.FieldsFunc(strings.Join(entries, ","), func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		seed, err := parseAddress(entry, defaultPort)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%q %w", entry, err)
		case seed.port == 0:
			return nil, fmt.Errorf("%q has port 0; write the port that the site listens on", entry)
		case seed.wildcard():
			seed.host = "127.0.0.1"
		}
		if !slices.Contains(seeds, seed) {
			seeds = append(seeds, seed)
		}
	}
	return seeds, nil
}

// resolve lists IPv4 first, so that listeners and diallers agree on what "localhost" is.
func (a address) resolve(ctx context.Context, network transport.Network) ([]netip.AddrPort, error) {
	if ip := a.ip(); ip.IsValid() {
		return []netip.AddrPort{netip.AddrPortFrom(ip, a.port)}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
	defer cancel()
	ips, err := network.Resolve(ctx, a.host)
	if err == nil && len(ips) == 0 {
		err = errors.New("no addresses")
	}
	if err != nil {
		return nil, fmt.Errorf("the name does not resolve: %w", err)
	}
	var found []netip.AddrPort
	for _, ip := range ips {
		found = append(found, netip.AddrPortFrom(ip.Unmap(), a.port))
	}
	slices.SortFunc(found, netip.AddrPort.Compare)
	return slices.Compact(found), nil
}

// localPrefixes lists the addresses of the interfaces that are up.
func localPrefixes() (prefixes []netip.Prefix) {
	interfaces, _ := net.Interfaces() // with none, the site advertises loopback or asks to be told
	for _, i := range interfaces {
		addrs, _ := i.Addrs()
		for _, a := range addrs {
			if p, err := netip.ParsePrefix(a.String()); err == nil && i.Flags&net.FlagUp != 0 {
				prefixes = append(prefixes, p)
			}
		}
	}
	return prefixes
}

// chooseHost picks the address to advertise for a site that listens on all interfaces: one on a seed's subnet, or else
// the only one.
func chooseHost(local []netip.Prefix, seeds []address) (netip.Addr, error) {
	loopback := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	remote := func(seed address) bool { return !seed.ip().IsLoopback() && seed.host != "localhost" }
	if len(seeds) > 0 && !slices.ContainsFunc(seeds, remote) {
		return loopback, nil
	}
	var near, v4, v6 []netip.Addr
	for _, p := range local {
		switch {
		case !p.Addr().IsGlobalUnicast():
		case slices.ContainsFunc(seeds, func(seed address) bool { return p.Contains(seed.ip()) }):
			near = append(near, p.Addr())
		case p.Addr().Is4():
			v4 = append(v4, p.Addr())
		default:
			v6 = append(v6, p.Addr())
		}
	}
	if len(near) > 0 {
		return near[0], nil
	}
	for _, candidates := range [][]netip.Addr{v4, v6} {
		if len(candidates) == 1 {
			return candidates[0], nil
		}
		if len(candidates) > 1 {
			return netip.Addr{}, fmt.Errorf("the site listens on all interfaces, and this machine has several addresses %v; "+
				"set it to the one that other sites reach", candidates)
		}
	}
	return loopback, nil
}
