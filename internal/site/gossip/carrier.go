package gossip

import (
	"bytes"
	"context"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/isis-go/toolkit/internal/site/transport"
)

const maxWaitingPackets = 256

// carrier is memberlist's transport. memberlist would spin on a closed channel, so none is ever closed.
type carrier struct {
	cfg     Config
	ctx     context.Context
	cancel  context.CancelFunc
	waiting chan *memberlist.Packet
	packets chan *memberlist.Packet // unbuffered: memberlist handles what it has taken before it looks for a shutdown
	streams chan net.Conn
	pump    sync.WaitGroup

	mu       sync.Mutex
	lastPing []byte
}

func newCarrier(cfg Config) *carrier {
	c := &carrier{
		cfg:     cfg,
		waiting: make(chan *memberlist.Packet, maxWaitingPackets),
		packets: make(chan *memberlist.Packet),
		streams: make(chan net.Conn),
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.pump.Go(func() {
		for c.ctx.Err() == nil {
			select {
			case p := <-c.waiting:
				select {
				case c.packets <- p:
				case <-c.ctx.Done():
				}
			case <-c.ctx.Done():
			}
		}
	})
	return c
}

func packetFrom(run transport.Run, b []byte) *memberlist.Packet {
	return &memberlist.Packet{Buf: bytes.Clone(b), From: net.UDPAddrFromAddrPort(addressOf(run)), Timestamp: time.Now()}
}

func (c *carrier) receive(from transport.Run, packet []byte) {
	if len(packet) == 0 {
		return
	}
	select {
	case c.waiting <- packetFrom(from, packet):
	default:
	}
}

func (c *carrier) serve(stream net.Conn) {
	select {
	case c.streams <- c.track(stream):
	case <-c.ctx.Done():
	}
}

// track closes a stream at shutdown, for memberlist does not.
func (c *carrier) track(stream net.Conn) net.Conn {
	return tracked{stream, context.AfterFunc(c.ctx, func() { stream.Close() })}
}

type tracked struct {
	net.Conn
	forget func() bool
}

func (t tracked) Close() error {
	t.forget()
	return t.Conn.Close()
}

func (c *carrier) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	own := addressOf(c.cfg.Run)
	return own.Addr().AsSlice(), int(own.Port()), nil
}

func (c *carrier) PacketCh() <-chan *memberlist.Packet { return c.packets }
func (c *carrier) StreamCh() <-chan net.Conn           { return c.streams }

func (c *carrier) WriteTo(b []byte, addr string) (time.Time, error) {
	b = bytes.Clone(b)
	c.mu.Lock()
	stopped := c.ctx.Err() != nil
	if !stopped && isPing(b) {
		c.lastPing = b
	}
	c.mu.Unlock()
	if stopped {
		return time.Time{}, net.ErrClosed
	}
	c.cfg.Send(runAt(addr), b)
	return time.Now(), nil
}

func (c *carrier) WriteToAddress(b []byte, to memberlist.Address) (time.Time, error) {
	return c.WriteTo(b, to.Addr)
}

func (c *carrier) DialTimeout(addr string, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(c.ctx, timeout)
	defer cancel()
	stream, err := c.cfg.Dial(ctx, runAt(addr))
	if err != nil {
		return nil, err
	}
	return c.track(stream), nil
}

func (c *carrier) DialAddressTimeout(to memberlist.Address, timeout time.Duration) (net.Conn, error) {
	return c.DialTimeout(to.Addr, timeout)
}

// Shutdown is called while memberlist still takes packets.
func (c *carrier) Shutdown() error {
	if ping := c.stop(); ping != nil {
		c.packets <- packetFrom(c.cfg.Run, ackFor(ping))
	}
	return nil
}

func (c *carrier) stop() (lastPing []byte) {
	c.mu.Lock()
	c.cancel()
	lastPing = c.lastPing
	c.mu.Unlock()
	c.pump.Wait()
	return lastPing
}

// A probe in flight ignores Shutdown, and would keep a goroutine for up to eight seconds. Only an ack ends it sooner,
// so we make one. That takes this much of memberlist's versioned wire format, in which messages are msgpack maps.
const (
	ackMessage = "\x02\x81"
	numberKey  = "\xa5SeqNo"
	pingKey    = "\xaaSourceNode"
)

func isPing(packet []byte) bool { return bytes.Contains(packet, []byte(pingKey)) }

// ackFor answers a ping. The decoder ignores whatever follows the number.
func ackFor(ping []byte) []byte {
	_, number, _ := bytes.Cut(ping, []byte(numberKey))
	return append([]byte(ackMessage+numberKey), number...)
}
