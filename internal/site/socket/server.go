package socket

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// farewellWithin is how long an evicted client has to come back to life and read why it was evicted.
const farewellWithin = time.Minute

// Attach adds a process to the site.
type Attach func(name string, c port.Client) (port.Host, error)

// Serve hosts the one process of a connection, whose first byte must still be unread, and closes the connection. It
// returns nil if the process ended in good order, and otherwise the cause, for the log. Closing conn ends it, and the
// process fails. A client that reads nothing for stallAfter is evicted.
func Serve(conn net.Conn, attach Attach, stallAfter time.Duration) error {
	defer func() { _ = conn.Close() }()
	s := &server{conn: conn, in: newFrameReader(conn), session: newSession(stallAfter)}
	s.out.write = s.write

	host, err := s.greet(attach)
	if err != nil {
		s.out.end(appendRefusal(s.out.begin(), err), nil)
		_ = s.out.flush() // a courtesy
		return fmt.Errorf("refused a client: %w", err)
	}
	s.session.host = host
	s.out.end(appendWelcome(s.out.begin(), welcome{s.version, host.ID(), stallAfter, host.FailAfter()}), nil)

	read := make(chan struct{})
	go func() {
		defer close(read)
		s.receiveRequests()
	}()
	s.sendEvents()
	_ = conn.Close()
	<-read
	if err := s.session.outcome(); err != nil {
		return fmt.Errorf("process %q failed: %w", host.ID(), err)
	}
	return nil
}

// server is the daemon's end of one connection.
type server struct {
	conn    net.Conn
	in      frameReader
	out     frameWriter
	version version
	session *session
}

func (s *server) greet(attach Attach) (port.Host, error) {
	if err := s.conn.SetReadDeadline(time.Now().Add(helloWithin)); err != nil {
		return nil, err
	}
	if first, err := s.in.ReadByte(); err != nil {
		return nil, err
	} else if first != Magic {
		return nil, fmt.Errorf("its first byte, %#02x, starts neither the binary protocol nor a line of JSON", first)
	}
	frame, err := s.in.next(maxHandshake)
	if err != nil {
		return nil, err
	}
	name, v, err := parseHello(frame)
	if err != nil {
		return nil, err
	}
	s.version, s.session.maxInFlight = v, v.maxInFlight()
	if err := s.conn.SetReadDeadline(time.Time{}); err != nil {
		return nil, err
	}
	return attach(name, s.session)
}

// receiveRequests reads until the connection ends, so that all that a dying client wrote takes effect.
func (s *server) receiveRequests() {
	for {
		frame, err := s.in.next(maxRequest)
		if err != nil && !errors.Is(err, wire.ErrMalformed) {
			if errors.Is(err, io.EOF) {
				err = errors.New("its connection closed")
			}
			s.session.fail(port.SiteClosed, err)
			_ = s.conn.Close()
			return
		}
		var r port.Request
		if err == nil {
			r, err = s.version.parseRequest(frame)
		}
		if err == nil {
			err = s.session.submit(r, !s.in.hasNext())
		}
		if err != nil {
			s.session.fail(port.SiteClosed, fmt.Errorf("it broke the socket protocol: %w", err))
			return
		}
	}
}

// sendEvents returns once it has sent Ended, or cannot.
func (s *server) sendEvents() {
	var events []port.Event
	for last := false; s.out.flush() == nil && !last; {
		events, last = s.session.nextEvents(recycle(events))
		for i, e := range events {
			if _, ended := e.(*port.Ended); ended || !s.session.failed.Load() {
				s.out.end(s.version.appendEvent(s.out.begin(), e))
			}
			events[i] = nil
		}
	}
	if s.out.err != nil {
		// The client has gone. Give the reader time to take in what it wrote before it went.
		_ = s.conn.SetReadDeadline(time.Now().Add(time.Second))
		<-s.session.over
	}
}

// write evicts a client that stops reading, but goes on trying for a while: if it was only paused, it can learn why.
func (s *server) write(b []byte) error {
	for strikes := 0; ; {
		patience := s.session.stallAfter / strikesToEvict
		if strikes == strikesToEvict {
			s.session.fail(port.SlowConsumer, s.session.errUnread())
			patience = farewellWithin
		}
		if err := s.conn.SetWriteDeadline(time.Now().Add(patience)); err != nil {
			return err
		}
		n, err := s.conn.Write(b)
		switch b = b[n:]; {
		case !errors.Is(err, os.ErrDeadlineExceeded):
			return err
		case n > 0:
			strikes = 0
		case strikes == strikesToEvict || s.session.host == nil:
			return err
		default:
			strikes++
		}
	}
}
