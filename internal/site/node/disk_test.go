package node

import (
	"errors"
	"net/netip"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/site/memnet"
)

// slowDisk answers each Save with what the test sends.
type slowDisk struct {
	recorder
	answers chan error
}

func (d slowDisk) Save([]byte, ...string) error { return <-d.answers }

func TestAHangingDiskBlocksNothingAndAFailingOneStopsTheSite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := memnet.New(0).Host(netip.MustParseAddr("127.0.0.1"))
		open := func(cfg Config) *Node {
			cfg.Network = network
			n, err := Open(t.Context(), cfg)
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(n.Crash)
			return n
		}
		n := open(Config{Name: "a", DataDir: t.TempDir()})
		if err := n.Ready(t.Context()); err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		answers := make(chan error)
		n.mu.Lock()
		n.disk.store = slowDisk{n.disk.store, answers}
		n.mu.Unlock()

		joiner := open(Config{Name: "b", Seeds: []string{n.Addr()}})
		time.Sleep(5 * time.Second)
		if s := n.Status(); len(s.View.Sites) != 1 || joiner.Status().Serving || len(s.Links) != 1 || s.Links[0].Fault != "" {
			t.Fatalf("want the link alive, and no view before its record: %+v", s)
		}
		answers <- syscall.ENOSPC
		<-n.Done()
		if !errors.Is(n.Err(), syscall.ENOSPC) {
			t.Fatal(n.Err())
		}
	})
}
