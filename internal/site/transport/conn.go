package transport

import (
	"bufio"
	"crypto/tls"
	"net"
	"sync"
)

// Limits are what a link must allow for.
type Limits struct {
	Frame  int // the size of the largest frame
	Queued int // how much may wait to be written before the connection is given up
}

// Channel tells apart the two kinds of frames that share a link.
type Channel uint8

// The channels.
const (
	Protocol Channel = iota
	Gossip
)

// A frame's header is its channel in one byte, then its length in three.
const headerSize = 4

// Conn is a connection after its handshake. It is used through either Link or Stream.
type Conn struct {
	Peer Hello

	raw    net.Conn
	stream net.Conn // raw, or TLS over under
	under  *underTLS
}

func newConn(raw net.Conn, secure *tls.Config, dialled bool) *Conn {
	c := &Conn{raw: raw, stream: raw}
	if secure != nil {
		c.under = &underTLS{Conn: raw}
		if dialled {
			c.stream = tls.Client(c.under, secure)
		} else {
			c.stream = tls.Server(c.under, secure)
		}
	}
	return c
}

// Close breaks the connection. It never blocks, as closing TLS might.
func (c *Conn) Close() error { return c.raw.Close() }

// Stream uses the connection for plain bytes.
func (c *Conn) Stream() net.Conn { return stream{c.stream, c} }

type stream struct {
	net.Conn
	owner *Conn
}

func (s stream) Close() error { return s.owner.Close() }

// Link uses the connection for frames.
func (c *Conn) Link(limits Limits) (*Reader, *Writer) {
	tune(c.raw, limits.Queued)
	from := newSocketReader(c.raw)
	if c.under != nil {
		c.under.buffered, from = bufio.NewReaderSize(from, maxScratch), c.stream
	}
	return &Reader{from: from, maxFrame: limits.Frame, scratch: make([]byte, minScratch)}, newWriter(c, limits.Queued)
}

// underTLS lies between TLS and the socket. On a link it turns a system call for each record into one for many, and
// keeps encryption from ever blocking.
type underTLS struct {
	net.Conn
	buffered *bufio.Reader // set once the connection is a link

	mu     sync.Mutex // a reader may write an alert
	sealed []byte
}

func (u *underTLS) Read(b []byte) (int, error) {
	if u.buffered == nil {
		return u.Conn.Read(b)
	}
	return u.buffered.Read(b)
}

func (u *underTLS) Write(b []byte) (int, error) {
	if u.buffered == nil {
		return u.Conn.Write(b)
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.sealed = append(u.sealed, b...)
	return len(b), nil
}

// swap returns the records written so far, and takes a spent buffer for the next.
func (u *underTLS) swap(spent []byte) []byte {
	u.mu.Lock()
	defer u.mu.Unlock()
	sealed := u.sealed
	u.sealed = spent[:0]
	return sealed
}
