//go:build linux

package scale

import (
	"net"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/internal/site/socket"
	"github.com/isis-go/toolkit/isis"
)

// collector is what the garbage collector goes by, just after a collection.
type collector struct{ live, goal, percent, limit uint64 }

func readCollector() collector {
	runtime.GC()
	s := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/goal:bytes"},
		{Name: "/gc/gogc:percent"}, {Name: "/gc/gomemlimit:bytes"},
	}
	metrics.Read(s)
	return collector{s[0].Value.Uint64(), s[1].Value.Uint64(), s[2].Value.Uint64(), s[3].Value.Uint64()}
}

// What the library holds counts toward its host's memory limit, and raises the garbage that the host may pile up.
func TestTheHostsCollectorIsLeftAlone(t *testing.T) {
	underCap(t, 256, func(t *testing.T) {
		debug.SetGCPercent(100)
		debug.SetMemoryLimit(24 << 20)
		before := readCollector()
		use := func(what string, p *isis.Process, err error) {
			must(t, err)
			t.Cleanup(func() { _ = p.Close() })
			must(t, errorOf(p.Join(t.Context(), "g", isis.Handler{})))
			must(t, p.ABCast(t.Context(), toG, []byte("hello")))
			must(t, p.Flush(t.Context()))
			now := readCollector()
			if now.live > before.live+1<<20 || now.goal > before.goal+2<<20 || now.goal < before.goal ||
				now.percent != before.percent || now.limit != before.limit {
				t.Errorf("with %s, the collector went from %+v to %+v", what, before, now)
			}
		}

		site, err := isis.Start(t.Context(), isis.Config{})
		must(t, err)
		t.Cleanup(func() { _ = site.Close() })
		p, err := site.Attach("attached")
		use("a site", p, err)
		p, err = isis.Dial(t.Context(), serveOneClient(t, site), "dialled")
		use("a dialled process", p, err)
	})
}

// serveOneClient stands in for a daemon, and returns the path of its socket.
func serveOneClient(t *testing.T, site *isis.Site) string {
	dir, err := os.MkdirTemp("", "isis") // t.TempDir may be too long for a socket's path
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	listener, err := net.Listen("unix", filepath.Join(dir, "socket"))
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			attach := func(name string, c port.Client) (port.Host, error) { return seam.Node(site).Attach(name, c) }
			_ = socket.Serve(conn, attach, time.Minute) // the client sees any error
		}
	}()
	return listener.Addr().String()
}
