package gossip

import (
	"context"
	"fmt"
	"maps"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/site/transport"
)

// mesh carries gossip between pools. A synctest bubble fails if a goroutine is left, so every test checks that too.
type mesh struct{ pools sync.Map }

func (m *mesh) start(t *testing.T, run transport.Run) *Pool {
	p, err := Start(Config{
		Run: run, Addr: fmt.Sprint("host", run), Changed: func() {}, Log: zap.NewNop(),
		Send: func(to transport.Run, packet []byte) {
			if p, ok := m.pools.Load(to); ok {
				p.(*Pool).Receive(run, packet)
			}
		},
		Dial: func(_ context.Context, to transport.Run) (net.Conn, error) {
			p, ok := m.pools.Load(to)
			if !ok {
				return nil, net.ErrClosed
			}
			near, far := net.Pipe()
			p.(*Pool).Serve(far)
			return near, nil
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	m.pools.Store(run, p)
	t.Cleanup(p.Close)
	if run > 1 {
		if err := p.Join(run - 1); err != nil {
			t.Fatal(err)
		}
	}
	return p
}

func TestSitesAreLearnedAndForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m mesh
		first := m.start(t, 1)
		m.start(t, 2)
		last := m.start(t, 3)
		time.Sleep(time.Second)
		if got := first.Sites(); !maps.Equal(got, map[transport.Run]string{2: "host2", 3: "host3"}) {
			t.Fatal(got)
		}
		last.Close()
		time.Sleep(time.Minute)
		if got := first.Sites(); !maps.Equal(got, map[transport.Run]string{2: "host2"}) {
			t.Fatal(got)
		}
	})
}

func TestCloseEndsAProbeInFlight(t *testing.T) {
	for wait := time.Second; wait < 4*time.Second; wait += 130 * time.Millisecond {
		synctest.Test(t, func(t *testing.T) {
			var m mesh
			first := m.start(t, 1)
			m.start(t, 2)
			m.pools.Clear()
			time.Sleep(wait)
			before := time.Now()
			if first.Close(); time.Since(before) > 0 {
				t.Fatal("Close waited", time.Since(before))
			}
		})
	}
}
