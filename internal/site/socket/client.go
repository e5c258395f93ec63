package socket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/pulse"
)

// Process is what a Client serves.
type Process interface {
	port.Client
	// Working tells whether the process is handling its deliveries, under a time limit of its own.
	Working() bool
	// Written says that all the requests taken so far are on the socket, and that nothing will read them again.
	Written()
}

// Client is a daemon's site, as a port.Host.
type Client struct {
	conn    net.Conn
	in      frameReader
	out     frameWriter
	welcome welcome
	wake    chan struct{}
	ended   chan struct{}
	hungUp  atomic.Bool
	probed  atomic.Bool // the daemon wants a sign of life
	running sync.WaitGroup
}

// Open attaches a process over the connection, which it takes over. ctx bounds the handshake only.
func Open(ctx context.Context, conn net.Conn, name string) (*Client, error) {
	c := &Client{conn: conn, in: newFrameReader(conn), wake: make(chan struct{}, 1), ended: make(chan struct{})}
	c.out.write = func(b []byte) error { _, err := conn.Write(b); return err }
	stop := context.AfterFunc(ctx, c.Close)
	err := c.greet(name)
	if !stop() {
		err = fmt.Errorf("no answer: %w", ctx.Err())
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) greet(name string) error {
	c.out.buf = []byte{Magic}
	c.out.end(appendHello(c.out.begin(), name), nil)
	if err := c.out.flush(); err != nil {
		return err
	}
	frame, err := c.in.next(maxHandshake)
	if err != nil {
		return fmt.Errorf("no welcome, so the daemon is stopping or full, or this is not its socket: %w", err)
	}
	c.welcome, err = parseWelcome(frame)
	return err
}

// ID identifies the process.
func (c *Client) ID() ids.ProcessID { return c.welcome.id }

// StallAfter is the daemon's limit for a process that takes no deliveries.
func (c *Client) StallAfter() time.Duration { return c.welcome.stallAfter }

// FailAfter is that of the daemon's site, or 0 if the daemon is too old to say.
func (c *Client) FailAfter() time.Duration { return c.welcome.failAfter }

// KnowsSequenced tells whether the daemon takes a Join's Resilience, and says which part of a Released is Sequenced.
func (c *Client) KnowsSequenced() bool { return c.welcome.version >= sequencing }

// Wake says that the process has requests waiting.
func (c *Client) Wake() { pulse.Nudge(c.wake) }

// Start serves the process until it has been given Ended, which it always is in the end.
func (c *Client) Start(process Process) {
	c.running.Go(func() { c.sendRequests(process) })
	c.running.Go(func() {
		defer close(c.ended)
		err := c.receiveEvents(process)
		_ = c.conn.Close()
		if err != nil {
			process.Receive([]port.Event{&port.Ended{Cause: port.SiteClosed, Detail: c.explain(err)}})
		}
	})
}

// Close hangs up, and waits for the client's goroutines. Unless the process has exited, the daemon reports it failed.
func (c *Client) Close() {
	c.hungUp.Store(true)
	_ = c.conn.Close()
	c.running.Wait()
}

func (c *Client) explain(err error) string {
	switch {
	case c.hungUp.Load():
		return "it hung up on isisd"
	case errors.Is(err, io.EOF):
		return "isisd closed the connection; if it has stopped, dial again once it is back"
	}
	return fmt.Sprintf("the connection to isisd broke (%v); if it has stopped, dial again once it is back", err)
}

func (c *Client) sendRequests(process Process) {
	var requests []port.Request
	for {
		select {
		case <-c.wake:
		case <-c.ended:
			return
		}
		requests = process.Take(requests)
		if c.probed.Swap(false) {
			requests = append(requests, answerProbe(process))
		}
		for _, r := range requests {
			c.out.end(c.welcome.version.appendRequest(c.out.begin(), r))
		}
		requests = recycle(requests)
		if c.out.flush() != nil {
			return // the reader will find the connection broken too, or the daemon's reason for ending it
		}
		process.Written()
	}
}

// answerProbe returns a token of credit for a process that is at work, since one batch may take its handlers longer
// than the daemon would wait. The daemon takes back no more than it gave, so the excess does not last.
func answerProbe(process Process) *port.Consumed {
	if process.Working() {
		return &port.Consumed{Cost: 1}
	}
	return &port.Consumed{}
}

// receiveEvents returns nil once it has passed Ended on. It never waits for the handlers, so neither does the daemon.
func (c *Client) receiveEvents(process port.Client) error {
	var events []port.Event
	for {
		frame, err := c.in.next(maxEvent)
		var e port.Event
		if err == nil {
			e, err = c.welcome.version.parseEvent(frame)
		}
		if released, ok := e.(*port.Released); ok && *released == (port.Released{}) {
			c.probed.Store(true)
			c.Wake()
		} else if err == nil {
			events = append(events, e)
		}
		_, last := e.(*port.Ended)
		if last = last || err != nil; last || !c.in.hasNext() {
			process.Receive(events)
			events = recycle(events)
		}
		if last {
			return err
		}
	}
}
