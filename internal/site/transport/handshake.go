package transport

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"time"
)

// HandshakeTimeout bounds a handshake, and so the life of a silent connection.
const HandshakeTimeout = 3 * time.Second

// A connection opens with one of these in the clear, so that a site with a secret and one without can each say what is
// wrong. They are compared and never parsed, and neither end adapts to the other, so there is nothing to downgrade.
const (
	openPlain = "ISIS\x00"
	openTLS   = "ISIS\x01"
)

// ErrStranger means that the other end is not a site.
var ErrStranger = errors.New("it does not speak the ISIS protocol")

// errStuck is all that shows of a path that loses large packets, since the handshake needs one. It hides the timeout,
// which would be taken for no answer at all.
var errStuck = errors.New("its first bytes came, and then the handshake stuck (do large packets vanish?)")

// Greet shakes hands on a connection that we dialled. With a nil secure there is no TLS. It closes raw if it fails.
func Greet(raw net.Conn, secure *tls.Config, own Hello) (*Conn, error) {
	return shake(raw, secure, func(Hello) Hello { return own }, true)
}

// Answer is [Greet] for a connection that we accepted. The dialler speaks first, so our hello can depend on its.
func Answer(raw net.Conn, secure *tls.Config, reply func(peer Hello) Hello) (*Conn, error) {
	return shake(raw, secure, reply, false)
}

func shake(raw net.Conn, secure *tls.Config, hello func(peer Hello) Hello, dialled bool) (_ *Conn, err error) {
	defer func() {
		if err != nil {
			raw.Close()
		}
	}()
	if err := raw.SetDeadline(time.Now().Add(HandshakeTimeout)); err != nil {
		return nil, err
	}
	opening := openPlain
	if secure != nil {
		opening = openTLS
	}
	var heard [len(openPlain)]byte
	err = exchange(raw, dialled, func() []byte { return []byte(opening) }, func() error {
		if _, err := io.ReadFull(raw, heard[:]); err != nil {
			return err
		}
		if s := string(heard[:]); s != openPlain && s != openTLS {
			return ErrStranger
		}
		return nil
	})
	switch {
	case err != nil:
		return nil, err
	case string(heard[:]) != opening && secure != nil:
		return nil, &Mismatch{Cause: "this site has a secret, and the other has none"}
	case string(heard[:]) != opening:
		return nil, &Mismatch{Cause: "the other site has a secret, and this one has none"}
	}

	c := newConn(raw, secure, dialled)
	var own Hello
	say := func() []byte {
		own = hello(c.Peer)
		return own.padded()
	}
	err = exchange(c.stream, dialled, say, func() (err error) {
		c.Peer, err = readHello(c.stream)
		return err
	})
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, errStuck
	}
	if err != nil {
		err = blameSecret(err)
		if errors.Is(err, errSecret) {
			linger(raw)
		}
		return nil, err
	}
	if err := own.admit(c.Peer); err != nil {
		return nil, err
	}
	return c, raw.SetDeadline(time.Time{})
}

// exchange has the dialler speak first, so that a stranger is told nothing.
func exchange(w io.Writer, dialled bool, say func() []byte, hear func() error) error {
	if !dialled {
		if err := hear(); err != nil {
			return err
		}
	}
	if _, err := w.Write(say()); err != nil || !dialled {
		return err
	}
	return hear()
}

// lingerFor bounds the wait for a peer to take our last words.
const lingerFor = 250 * time.Millisecond

// linger lets the peer read what was written. Closing with bytes unread would reset the connection instead.
func linger(raw net.Conn) {
	closeWrite(raw)
	if raw.SetDeadline(time.Now().Add(lingerFor)) == nil {
		_, _ = io.CopyN(io.Discard, raw, 16<<10)
	}
}

func closeWrite(raw net.Conn) {
	if half, ok := raw.(interface{ CloseWrite() error }); !ok || half.CloseWrite() != nil {
		raw.Close()
	}
}
