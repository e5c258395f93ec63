package node

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/internal/site/memnet"
	"github.com/isis-go/toolkit/internal/site/transport"
)

func loopback() transport.Network { return memnet.New(0).Host(netip.MustParseAddr("127.0.0.1")) }

func openOn(t *testing.T, network transport.Network, cfg Config) *Node {
	cfg.Network = network
	n, err := Open(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Crash)
	return n
}

func readyOn(t *testing.T, network transport.Network, cfg Config) *Node {
	n := openOn(t, network, cfg)
	if err := n.Ready(t.Context()); err != nil {
		t.Fatal(err)
	}
	return n
}

func TestAnOlderSiteGetsThroughOnceAndIsThenToldWhy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := loopback()
		n := readyOn(t, network, Config{Name: "a"})
		greet := func(incarnation ids.Incarnation) error {
			raw, err := network.Dial(t.Context(), netip.MustParseAddrPort(n.Addr()))
			if err != nil {
				t.Fatal(err)
			}
			defer raw.Close()
			_, err = transport.Greet(raw, nil, transport.Hello{
				Lowest: 1, Highest: 1, Site: ids.SiteID{Name: "old", Incarnation: incarnation}, Run: 7, Addr: "127.0.0.1:1",
			})
			return err
		}
		if err := greet(1); err != nil {
			t.Fatalf("the engine had no chance to turn it away: %v", err)
		}
		if refusal, ok := errors.AsType[*transport.Mismatch](greet(2)); !ok || !refusal.Outdated {
			t.Fatalf("its next incarnation got %v", refusal)
		}
	})
}

func TestASiteThatMeetsAClusterOfAHigherLevelStopsRatherThanFound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := loopback()
		l, err := network.Listen(netip.MustParseAddrPort("127.0.0.1:7400"))
		if err != nil {
			t.Fatal(err)
		}
		defer l.Close()
		n := openOn(t, network, Config{Name: "a", Seeds: []string{"127.0.0.1:7400"}, Expect: 2})
		raw, err := l.Accept()
		if err != nil {
			t.Fatal(err)
		}
		_, _ = transport.Answer(raw, nil, func(transport.Hello) transport.Hello {
			next := ids.TopLevel + 1
			return transport.Hello{Lowest: next, Highest: next, Site: ids.SiteID{Name: "next"}, Addr: "127.0.0.1:7400"}
		})
		if <-n.Done(); !strings.Contains(n.Err().Error(), "is at level 3, and this site speaks only level 2") {
			t.Fatal(n.Err())
		}
	})
}

func TestABrokenEngineStopsTheSiteWithItsStack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := readyOn(t, loopback(), Config{Name: "a"})
		now, _ := n.enter()
		n.apply(now, engine.Effects{Broken: &engine.Broken{Cause: "two orders", Stack: []byte("deliver.go:7")}}, nil)
		n.exit(now)
		if <-n.Done(); !strings.Contains(n.Err().Error(), "two orders\ndeliver.go:7") {
			t.Fatal(n.Err())
		}
	})
}
