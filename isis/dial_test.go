package isis_test

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestDialOverAUnixSocket(t *testing.T) {
	dir, err := os.MkdirTemp("", "isis") // t.TempDir may be too long for a socket's path
	w := &world{Cluster: isistest.New(t, 1), t: t, ctx: t.Context()}
	w.ok(err)
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "socket")
	if _, err := isis.Dial(w.ctx, path, "p"); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("with no daemon: %v", err)
	}

	listener, err := net.Listen("unix", path)
	w.ok(err)
	defer func() { _ = listener.Close() }()
	accepted := make(chan net.Conn, 1)
	go func() {
		if conn, err := listener.Accept(); err == nil {
			accepted <- conn
			serveClient(w.Site(0), conn)
		}
	}()
	failed := make(chan isis.ProcessID, 1)
	w.member(0, "m", isis.Handler{Message: answering(0).Message, View: func(_ context.Context, v isis.View) {
		if len(v.Failed) > 0 {
			failed <- v.Failed[0]
		}
	}})
	p, err := isis.Dial(w.ctx, path, "p")
	w.ok(err)
	w.join(p, "g", isis.Handler{})
	w.call(w.ctx, p, isis.ABCAST, isis.All, []string{"m"})

	// To each end, a broken connection is the death of the other.
	w.ok((<-accepted).Close())
	if <-p.Done(); !errors.Is(p.Err(), isis.ErrClosed) || !strings.Contains(p.Err().Error(), "isisd") {
		t.Errorf("the process ended with %v", p.Err())
	}
	if id := <-failed; id != p.ID() {
		t.Errorf("%s failed", id)
	}
	w.ok(p.Close())
}
