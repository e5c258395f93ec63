package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/cmd/isisd/internal/config"
	"github.com/isis-go/toolkit/cmd/isisd/internal/jsonl"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/internal/site/socket"
	"github.com/isis-go/toolkit/isis"
)

const (
	// Past the limit, spareClients more connections live for spareTime. They cannot attach, but they are told why,
	// and an operator can still ask for the status.
	spareClients = 32
	spareTime    = 2 * time.Second
	// farewell is how long a stopping daemon lets its clients read their last events.
	farewell = time.Second
)

// clients serves the connections to the socket.
type clients struct {
	listener     net.Listener
	site         *isis.Site
	stallAfter   time.Duration
	log          *zap.Logger
	slots, spare chan struct{} // a token for each connection
	running      sync.WaitGroup

	stopping context.Context
	stop     context.CancelCauseFunc
	cut      context.Context // closes every connection
	cutAll   context.CancelFunc
}

func serveClients(l net.Listener, site *isis.Site, s config.Settings, log *zap.Logger) *clients {
	c := &clients{
		listener: l, site: site, stallAfter: s.StallAfter, log: log,
		slots: make(chan struct{}, s.MaxClients), spare: make(chan struct{}, spareClients),
	}
	c.stopping, c.stop = context.WithCancelCause(context.Background())
	c.cut, c.cutAll = context.WithCancel(context.Background())
	c.running.Go(c.accept)
	return c
}

func (c *clients) close() {
	c.stop(&jsonl.Error{Code: "closed", Text: "the daemon is stopping"})
	_ = c.listener.Close()
	defer time.AfterFunc(farewell, c.cutAll).Stop()
	c.running.Wait()
}

func (c *clients) accept() {
	for {
		conn, err := c.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // out of descriptors, most likely
			c.log.Warn("cannot accept a client", zap.Error(err))
			time.Sleep(100 * time.Millisecond)
		case tryPut(c.slots):
			c.running.Go(func() {
				c.serve(c.cut, conn, nil)
				<-c.slots
			})
		default:
			c.turnAway(conn)
		}
	}
}

func tryPut(tokens chan struct{}) bool {
	select {
	case tokens <- struct{}{}:
		return true
	default:
		return false
	}
}

func (c *clients) turnAway(conn net.Conn) {
	c.log.Warn("too many clients", zap.Int("limit", cap(c.slots)))
	if !tryPut(c.spare) {
		_ = conn.Close()
		return
	}
	c.running.Go(func() {
		cut, cancel := context.WithTimeout(c.cut, spareTime)
		defer cancel()
		c.serve(cut, conn, &jsonl.Error{
			Code: "too_many_clients", Text: fmt.Sprintf("the daemon is at its limit of %d clients: see --max-clients", cap(c.slots)),
		})
		<-c.spare
	})
}

// serve speaks the protocol that the first byte asks for. If refusal is set, attaching fails with it.
func (c *clients) serve(cut context.Context, conn net.Conn, refusal error) {
	defer conn.Close()
	defer context.AfterFunc(cut, func() { _ = conn.Close() })()
	first := make([]byte, 1)
	if _, err := io.ReadFull(conn, first); err != nil {
		return
	}
	site, replayed := gate{c.site, refusal}, &peeked{conn.(*net.UnixConn), first}
	var err error
	if first[0] == socket.Magic {
		err = socket.Serve(replayed, site.attachPort, c.stallAfter)
	} else {
		err = jsonl.Serve(c.stopping, replayed, site, c.stallAfter)
	}
	if err != nil && refusal == nil && c.site.Err() == nil {
		c.log.Warn("client failed", zap.Error(err))
	}
}

// gate is a site that may refuse to attach.
type gate struct {
	*isis.Site
	refusal error
}

func (g gate) Attach(name string, opts ...isis.ProcessOption) (*isis.Process, error) {
	if g.refusal != nil {
		return nil, g.refusal
	}
	return g.Site.Attach(name, opts...)
}

func (g gate) attachPort(name string, client port.Client) (port.Host, error) {
	if g.refusal != nil {
		return nil, g.refusal
	}
	return seam.Node(g.Site).Attach(name, client)
}

// peeked gives back what was read too early. Embedding the concrete type keeps writes of many buffers in one system call.
type peeked struct {
	*net.UnixConn
	unread []byte
}

func (p *peeked) Read(b []byte) (int, error) {
	if len(p.unread) == 0 {
		return p.UnixConn.Read(b)
	}
	n := copy(b, p.unread)
	p.unread = p.unread[n:]
	return n, nil
}
