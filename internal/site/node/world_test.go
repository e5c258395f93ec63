package node_test

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/isis-go/toolkit/internal/site/memnet"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// world is a network in memory, on fake time.
type world struct {
	*testing.T
	*memnet.Network
}

func inWorld(t *testing.T, test func(w world)) {
	synctest.Test(t, func(t *testing.T) { test(world{t, memnet.New(100 * time.Microsecond)}) })
}

func ip(host int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(host)}) }

func seeds(hosts ...int) (list []string) {
	for _, host := range hosts {
		list = append(list, ip(host).String())
	}
	return list
}

func secret(word string) []byte { return []byte(strings.Repeat(word, 32)) }

// open starts a site on a host, by default named after it.
func (w world) open(host int, cfg isis.Config) *isis.Site {
	w.Helper()
	cfg.Listen, cfg.Insecure = ip(host).String(), true
	if cfg.Name == "" {
		cfg.Name = fmt.Sprint("s", host)
	}
	seam.SetNetwork(&cfg, w.Host(ip(host)))
	site, err := isis.Open(cfg)
	if err != nil {
		w.Fatal(err)
	}
	w.Cleanup(func() { seam.Node(site).Crash(); _ = site.Close() })
	return site
}

// trio starts sites on hosts 1 to 3, of which the first founds the cluster and is the only seed.
func (w world) trio(cfg isis.Config) []*isis.Site {
	w.Helper()
	sites := []*isis.Site{w.open(1, cfg)}
	cfg.Seeds = seeds(1)
	sites = append(sites, w.open(2, cfg), w.open(3, cfg))
	together(w.T, 2*time.Second, sites...)
	return sites
}

// within waits for a check to return no complaint.
func within(t *testing.T, limit time.Duration, check func() string) {
	t.Helper()
	for deadline := time.Now().Add(limit); ; <-time.After(2 * time.Millisecond) {
		complaint := check()
		if complaint == "" {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after %v: %s", limit, complaint)
		}
	}
}

// together waits until the sites, and no others, are in one view with direct links.
func together(t *testing.T, limit time.Duration, sites ...*isis.Site) {
	t.Helper()
	within(t, limit, func() string {
		for _, site := range sites {
			s := site.Status()
			ok := s.State == isis.Primary && len(s.Sites) == len(sites) && s.View == sites[0].Status().View
			for _, member := range s.Sites {
				ok = ok && (member.Link == isis.LinkDirect || member.Link == isis.LinkSelf)
			}
			if !ok {
				return fmt.Sprintf("%+v", s)
			}
		}
		return ""
	})
}

func observed() (*zap.Logger, func() string) {
	core, logs := observer.New(zap.DebugLevel)
	return zap.New(core), func() string {
		var text strings.Builder
		for _, entry := range logs.All() {
			fmt.Fprintln(&text, entry.Message, entry.ContextMap())
		}
		return text.String()
	}
}

type member struct {
	*isis.Process
	got chan string
}

func join(t *testing.T, site *isis.Site) member {
	t.Helper()
	p, err := site.Attach("p")
	if err != nil {
		t.Fatal(err)
	}
	m := member{p, make(chan string, 1<<14)}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if _, err := p.Join(ctx, "g", isis.Handler{Message: func(_ context.Context, msg *isis.Message) { m.got <- string(msg.Body) }}); err != nil {
		t.Fatal(err)
	}
	return m
}

func (m member) cast(t *testing.T, text string) {
	t.Helper()
	if err := m.ABCast(t.Context(), isis.To("g"), []byte(text)); err != nil {
		t.Fatal(err)
	}
}

func (m member) expect(t *testing.T, want string) {
	t.Helper()
	select {
	case got := <-m.got:
		if got != want {
			t.Fatalf("%s got %.20q, want %.20q", m.ID(), got, want)
		}
	case <-time.After(time.Minute):
		t.Fatalf("%s never got %.20q", m.ID(), want)
	}
}

func mustContain(t *testing.T, text any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(text), part) {
			t.Fatalf("no %q in: %v", part, text)
		}
	}
}
