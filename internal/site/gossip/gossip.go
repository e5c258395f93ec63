// Package gossip finds sites and their addresses with memberlist. It has no say in who is suspected or who is a member.
//
// memberlist opens no socket here. Its packets and streams travel inside the caller's authenticated connections, and
// it knows each site by a made-up address that stands for the site's run. So it never resolves a name, and a site that
// comes back, at any address, is a new node to it. The real address is the node's metadata.
package gossip

import (
	"context"
	"encoding/binary"
	"log"
	"maps"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"
	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/site/transport"
)

// Config is what a Pool is made from.
type Config struct {
	Run  transport.Run
	Addr string // at most transport.MaxAddr bytes, well within what memberlist allows

	Send    func(to transport.Run, packet []byte) // must not block, and may drop
	Dial    func(ctx context.Context, to transport.Run) (net.Conn, error)
	Changed func() // the result of Sites has; must not block or call the Pool
	Log     *zap.Logger
}

// Pool is one site's part in the gossip. It is safe for concurrent use.
type Pool struct {
	cfg     Config
	list    *memberlist.Memberlist
	carrier *carrier

	mu    sync.Mutex
	sites map[transport.Run]string
}

// Start begins to gossip, with nobody until Join is called or another site joins this one.
func Start(cfg Config) (*Pool, error) {
	p := &Pool{cfg: cfg, carrier: newCarrier(cfg), sites: map[transport.Run]string{}}
	c := memberlist.DefaultLANConfig()
	c.Name = strconv.FormatUint(uint64(cfg.Run), 36)
	c.Transport, c.Delegate, c.Events = p.carrier, metadata(cfg.Addr), (*events)(p)
	c.Logger = log.New((*logWriter)(p), "", 0)
	c.TCPTimeout = transport.HandshakeTimeout
	c.PushPullInterval = 15 * time.Second
	c.EnableCompression = false
	// Probes serve only to forget sites that are long gone, and a wrong verdict is refuted. These two kinds would
	// leave goroutines behind after Shutdown.
	c.IndirectChecks, c.DisableTcpPings = 0, true

	var err error
	if p.list, err = memberlist.Create(c); err != nil {
		p.carrier.stop()
		return nil, err
	}
	return p, nil
}

// Join exchanges all that is known with a site. It blocks, so call it for different sites side by side.
func (p *Pool) Join(with transport.Run) error {
	_, err := p.list.Join([]string{addressOf(with).String()})
	return err
}

// Sites returns the addresses of the other sites that are thought to be running.
func (p *Pool) Sites() map[transport.Run]string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.sites)
}

// Receive takes a packet. It never blocks, and drops the packet if too many are waiting.
func (p *Pool) Receive(from transport.Run, packet []byte) { p.carrier.receive(from, packet) }

// Serve takes a stream that another site opened.
func (p *Pool) Serve(stream net.Conn) { p.carrier.serve(stream) }

// Close stops the gossip without a farewell, which would take a second to spread.
func (p *Pool) Close() { _ = p.list.Shutdown() } // never fails

func addressOf(run transport.Run) netip.AddrPort {
	ip := [16]byte{0: 0x01} // 100::/64 is reserved for traffic that goes nowhere
	binary.BigEndian.PutUint64(ip[8:], uint64(run))
	return netip.AddrPortFrom(netip.AddrFrom16(ip), 1)
}

func runAt(address string) transport.Run {
	parsed, _ := netip.ParseAddrPort(address) // a bad one gives run 0, which no site has
	ip := parsed.Addr().As16()
	return transport.Run(binary.BigEndian.Uint64(ip[8:]))
}

// events runs under memberlist's lock, and is shown its mutable state.
type events Pool

func (e *events) NotifyJoin(n *memberlist.Node)   { e.set(n, string(n.Meta)) }
func (e *events) NotifyUpdate(n *memberlist.Node) { e.set(n, string(n.Meta)) }
func (e *events) NotifyLeave(n *memberlist.Node)  { e.set(n, "") }

func (e *events) set(n *memberlist.Node, addr string) {
	run := runAt(n.Address())
	if run == e.cfg.Run || e.carrier.ctx.Err() != nil {
		return
	}
	e.mu.Lock()
	if e.sites[run] = addr; addr == "" {
		delete(e.sites, run)
	}
	e.mu.Unlock()
	e.cfg.Changed()
}

type metadata string

func (m metadata) NodeMeta(int) []byte           { return []byte(m) }
func (metadata) NotifyMsg([]byte)                {}
func (metadata) GetBroadcasts(int, int) [][]byte { return nil }
func (metadata) LocalState(bool) []byte          { return nil }
func (metadata) MergeRemoteState([]byte, bool)   {}

// logWriter lowers memberlist's levels. What it calls an error is a link fault, which the site reports in better words.
type logWriter Pool

func (w *logWriter) Write(line []byte) (int, error) {
	if w.carrier.ctx.Err() != nil { // its timers fire after Shutdown
		return len(line), nil
	}
	tag, text, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
	level := zap.DebugLevel
	if strings.HasPrefix(tag, "[ERR") {
		level = zap.InfoLevel
	}
	w.cfg.Log.Log(level, "gossip", zap.String("detail", strings.TrimPrefix(text, "memberlist: ")))
	return len(line), nil
}
