package replica_test

import (
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/internal/site/socket"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

// serveSocket plays isisd for a site.
func serveSocket(t *testing.T, site *isis.Site, path string) (stop func()) {
	listener, err := net.Listen("unix", path)
	must(t, err)
	attach := func(name string, c port.Client) (port.Host, error) { return seam.Node(site).Attach(name, c) }
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			defer func() { _ = conn.Close() }()
			serving.Go(func() { _ = socket.Serve(conn, attach, time.Minute) })
		}
	})
	return func() {
		must(t, listener.Close())
		serving.Wait()
	}
}

func TestReplicaOutlastsItsDaemon(t *testing.T) {
	dir, err := os.MkdirTemp("", "isis") // a socket's path must be short
	must(t, err)
	defer func() { must(t, os.RemoveAll(dir)) }()
	c, path := isistest.New(t, 1), filepath.Join(dir, "socket")
	stop := serveSocket(t, c.Site(0), path)
	r, err := replica.Open(within(t, time.Minute), replica.Via(path), "book", &bookType, replica.Durable(filepath.Join(dir, "data")))
	must(t, err)
	putAll(t, r, 1)

	old := r.Process()
	stop()
	<-old.Done()
	defer serveSocket(t, c.Restart(0), path)()
	putAll(t, r, 2)
	wantItems(t, r, 1, 2)
	must(t, r.Close())
}
