package memnet

import (
	"bytes"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"
)

// window is how much may be unread before a writer blocks.
const window = 1 << 20

// conn is one end of a connection.
type conn struct {
	network *Network
	addr    netip.AddrPort
	peer    *conn
	changed *sync.Cond

	inbox           []segment
	unread          int
	writeClosed     bool
	err             error // once closed or reset
	readBy, writeBy time.Time
}

type segment struct {
	data []byte
	due  time.Time
}

func (n *Network) newConn(addr netip.AddrPort) *conn {
	c := &conn{network: n, addr: addr, changed: sync.NewCond(&n.mu)}
	n.conns[c] = struct{}{}
	return c
}

func (c *conn) cut() bool { return c.network.cuts[[2]netip.Addr{c.addr.Addr(), c.peer.addr.Addr()}] }

func (c *conn) latency() time.Duration {
	if d, ok := c.network.latencies[[2]netip.Addr{c.addr.Addr(), c.peer.addr.Addr()}]; ok {
		return d
	}
	return c.network.latency
}

func passed(deadline time.Time) bool { return !deadline.IsZero() && !time.Now().Before(deadline) }

// wait sleeps until something changes, or until the time if it is not zero.
func (c *conn) wait(until time.Time) {
	if !until.IsZero() {
		defer time.AfterFunc(time.Until(until), func() { c.update(func() {}) }).Stop()
	}
	c.changed.Wait()
}

func (c *conn) update(change func()) {
	c.network.mu.Lock()
	defer c.network.mu.Unlock()
	change()
	c.changed.Broadcast()
}

func (c *conn) Read(b []byte) (int, error) {
	c.network.mu.Lock()
	defer c.network.mu.Unlock()
	for {
		until := c.readBy
		switch {
		case c.err != nil:
			return 0, c.err
		case passed(c.readBy):
			return 0, os.ErrDeadlineExceeded
		case c.cut():
		case len(c.inbox) == 0:
			if c.peer.writeClosed {
				return 0, io.EOF
			}
		case passed(c.inbox[0].due):
			return c.take(b), nil
		case until.IsZero() || c.inbox[0].due.Before(until):
			until = c.inbox[0].due
		}
		c.wait(until)
	}
}

func (c *conn) take(b []byte) (n int) {
	for n < len(b) && len(c.inbox) > 0 && passed(c.inbox[0].due) {
		s := &c.inbox[0]
		copied := copy(b[n:], s.data)
		n += copied
		if s.data = s.data[copied:]; len(s.data) == 0 {
			*s, c.inbox = segment{}, c.inbox[1:]
		}
	}
	if c.unread >= window {
		c.peer.changed.Broadcast()
	}
	c.unread -= n
	return n
}

func (c *conn) Write(b []byte) (int, error) {
	data := bytes.Clone(b)
	c.network.mu.Lock()
	defer c.network.mu.Unlock()
	for {
		switch {
		case c.err != nil:
			return 0, c.err
		case c.writeClosed, c.peer.err != nil && !c.cut():
			return 0, syscall.EPIPE
		case passed(c.writeBy):
			return 0, os.ErrDeadlineExceeded
		case len(b) == 0:
			return 0, nil
		case c.peer.unread < window:
			c.peer.inbox = append(c.peer.inbox, segment{data, time.Now().Add(c.latency())})
			c.peer.unread += len(b)
			c.peer.changed.Broadcast()
			return len(b), nil
		}
		c.wait(c.writeBy)
	}
}

func (c *conn) fail(err error) {
	c.err, c.inbox = err, nil
	c.changed.Broadcast()
	c.peer.changed.Broadcast()
}

func (c *conn) close() {
	c.writeClosed = true
	c.fail(net.ErrClosed)
	delete(c.network.conns, c)
}

func (c *conn) Close() error {
	c.update(c.close)
	return nil
}

func (c *conn) CloseWrite() error {
	c.peer.update(func() { c.writeClosed = true })
	return nil
}

func (c *conn) LocalAddr() net.Addr  { return net.TCPAddrFromAddrPort(c.addr) }
func (c *conn) RemoteAddr() net.Addr { return c.peer.LocalAddr() }

func (c *conn) SetDeadline(t time.Time) error {
	c.update(func() { c.readBy, c.writeBy = t, t })
	return nil
}

func (c *conn) SetReadDeadline(t time.Time) error {
	c.update(func() { c.readBy = t })
	return nil
}

func (c *conn) SetWriteDeadline(t time.Time) error {
	c.update(func() { c.writeBy = t })
	return nil
}
