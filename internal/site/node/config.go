package node

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/logs"
	"github.com/isis-go/toolkit/internal/site/transport"
)

const (
	defaultFailAfter = 2 * time.Second
	minFailAfter     = 20 * time.Millisecond
)

// Config is isis.Config, which documents it, less what only processes need.
type Config struct {
	Name, Cluster        string
	Listen, Advertise    string
	Seeds                []string
	Expect               int
	Level                int
	FailAfter            time.Duration
	RefusedAfter         time.Duration
	Secret, AcceptSecret []byte
	Insecure             bool
	DataDir              string
	Logger               *zap.Logger
	Slog                 *slog.Logger

	Network transport.Network
	Count   func(payload []byte) int // how many of the user's messages a payload holds
}

// settings is a Config that has been checked, with its defaults filled in.
type settings struct {
	Config
	addr  address // advertised
	seeds []address
	alone bool // neither seeds nor Expect were given
}

func badField(field, format string, args ...any) error {
	return fmt.Errorf("isis: Config."+field+": "+format, args...)
}

func checkName(field, name string) error {
	switch {
	case len(name) > ids.MaxName:
		return badField(field, "%d bytes is too long; the limit is %d", len(name), ids.MaxName)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return badField(field, "%q holds a control character or invalid UTF-8; use printable text", name)
	}
	return nil
}

// newTLS gives nil if there is no secret.
func newTLS(secret, accept []byte) (*tls.Config, error) {
	const short = "%d bytes is too short; use at least %d random ones, as from `isisd keygen`"
	switch {
	case len(secret) == 0 && len(accept) == 0:
		return nil, nil
	case len(secret) == 0:
		return nil, badField("AcceptSecret", "it is only for rotating a secret; set Config.Secret too")
	case len(secret) < transport.MinSecret:
		return nil, badField("Secret", short, len(secret), transport.MinSecret)
	case len(accept) > 0 && len(accept) < transport.MinSecret:
		return nil, badField("AcceptSecret", short, len(accept), transport.MinSecret)
	}
	return transport.NewTLS(secret, accept)
}

// check does all that needs no port.
func (c Config) check() (s settings, err error) {
	if c.Slog != nil {
		if c.Logger != nil {
			return s, badField("Slog", "Config.Logger is set too; set only one of them")
		}
		c.Logger = logs.ToSlog(c.Slog)
	}
	c.FailAfter, c.Logger = cmp.Or(c.FailAfter, defaultFailAfter), cmp.Or(c.Logger, zap.NewNop())
	c.Secret, c.AcceptSecret = bytes.Clone(c.Secret), bytes.Clone(c.AcceptSecret)
	s.Config = c
	if err := cmp.Or(checkName("Name", c.Name), checkName("Cluster", c.Cluster)); err != nil {
		return s, err
	}
	if s.seeds, err = parseSeeds(c.Seeds); err != nil {
		return s, badField("Seeds", "%w", err)
	}
	switch {
	case c.FailAfter < minFailAfter:
		return s, badField("FailAfter", "%v is too short; use at least %v, or 0 for the default of %v", c.FailAfter, minFailAfter, defaultFailAfter)
	case c.RefusedAfter < 0:
		return s, badField("RefusedAfter", "%v is negative; use 0 to believe the first refusal", c.RefusedAfter)
	case c.Level < 0 || c.Level > int(ids.TopLevel):
		return s, badField("Level", "%d is out of range; this release speaks levels 1 to %d", c.Level, ids.TopLevel)
	case c.Expect < 0 || c.Expect > ids.MaxSites:
		return s, badField("Expect", "%d is out of range; a cluster has at most %d sites", c.Expect, ids.MaxSites)
	case c.Expect == 0 && len(s.seeds) == 0:
		s.Expect, s.alone = 1, true
	}
	return s, nil
}

// listen opens the port, and settles what depends on it.
func (s *settings) listen(ctx context.Context) (net.Listener, error) {
	bind, err := s.bindAddress(ctx)
	if err != nil {
		return nil, err
	}
	l, err := s.Network.Listen(bind)
	if err != nil {
		return nil, badField("Listen", "%w; choose a free port on an address of this machine", err)
	}
	bound := netip.AddrPortFrom(bind.Addr(), uint16(l.Addr().(*net.TCPAddr).Port))
	if err = s.advertise(bound); err == nil {
		err = s.checkExpect(bound)
	}
	if err == nil && s.Name == "" && s.DataDir != "" && bind.Port() == 0 {
		err = badField("Name", "a site with a data directory must keep its name, and the default would change with the port; set it")
	}
	if err != nil {
		l.Close()
		return nil, err
	}
	s.Name = cmp.Or(s.Name, s.addr.String())
	return l, nil
}

func (s *settings) bindAddress(ctx context.Context) (netip.AddrPort, error) {
	a, err := parseAddress(cmp.Or(strings.TrimSpace(s.Listen), "127.0.0.1:0"), defaultPort)
	if err != nil {
		return netip.AddrPort{}, badField("Listen", "%q %w", s.Listen, err)
	}
	a.host = cmp.Or(a.host, "0.0.0.0") // which Go takes for IPv6 as well
	found, err := a.resolve(ctx, s.Network)
	if err != nil {
		return netip.AddrPort{}, badField("Listen", "%w; use an IP address of this machine", err)
	}
	if !found[0].Addr().IsLoopback() && len(s.Secret) == 0 && !s.Insecure {
		return netip.AddrPort{}, badField("Listen", "%q is beyond loopback, where anyone could join the cluster; "+
			"set Config.Secret, or Config.Insecure on a network that you trust", s.Listen)
	}
	return found[0], nil
}

func (s *settings) advertise(bound netip.AddrPort) (err error) {
	s.addr = addressOf(bound)
	if strings.TrimSpace(s.Advertise) != "" {
		if s.addr, err = parseAddress(s.Advertise, 0); err != nil {
			return badField("Advertise", "%q %w", s.Advertise, err)
		}
		if s.addr.wildcard() {
			return badField("Advertise", "%q names no machine; give an address that other sites can dial", s.Advertise)
		}
		s.addr.port = cmp.Or(s.addr.port, bound.Port())
	} else if s.addr.wildcard() {
		ip, err := chooseHost(localPrefixes(), s.seeds)
		if err != nil {
			return badField("Advertise", "%w", err)
		}
		s.addr.host = ip.String()
	}
	return nil
}

// checkExpect refuses what would let two separate sets of sites each found a cluster.
func (s *settings) checkExpect(bound netip.AddrPort) error {
	mayBeSelf := func(seed address) bool {
		return !seed.ip().IsValid() || !s.addr.ip().IsValid() || seed == s.addr || seed == addressOf(bound) ||
			bound.Addr().IsUnspecified() && seed.port == bound.Port()
	}
	sites := len(s.seeds)
	if !slices.ContainsFunc(s.seeds, mayBeSelf) {
		sites++
	}
	if s.Expect > 0 && 2*s.Expect <= sites {
		return badField("Expect", "%d is not more than half of the %d sites that Config.Seeds and this one make, so two clusters "+
			"could be founded; use at least %d, or 0 to only join", s.Expect, sites, sites/2+1)
	}
	return nil
}
