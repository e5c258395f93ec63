// Package node runs the engine on a network: it owns the sockets, the clock, the disk and every goroutine of a site.
//
// One lock guards the engine and the tables of peers and processes. Whoever has input takes the lock, steps the engine,
// hands out the effects, and writes the frames itself after letting go (step.go). So a message passes from the socket
// to its process, and its answers to other sockets, on the goroutine that read it. Nothing blocks under the lock:
// records for the disk and lines for the log are queued.
package node

import (
	"context"
	"crypto/tls"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v4"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/logs"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/internal/site/gossip"
	"github.com/isis-go/toolkit/internal/site/store"
	"github.com/isis-go/toolkit/internal/site/transport"
)

// Node is one run of a site, through any number of incarnations. It is safe for concurrent use.
type Node struct {
	cfg      settings
	logQueue *logs.Queue // stands between the two loggers below and the user's, which may block
	log      *zap.Logger
	sampled  *zap.Logger // for what a stranger or a bad link can cause at any rate
	run      transport.Run
	started  time.Time
	listener net.Listener
	pool     *gossip.Pool
	disk     *disk // nil without a data directory

	ctx     context.Context // ends when the node stops
	cancel  context.CancelFunc
	workers sync.WaitGroup
	done    chan struct{} // closed once the workers have gone
	news    signal        // gossip has changed
	wakes   wakes

	mu      sync.Mutex
	thawed  *sync.Cond
	paused  bool
	closing bool
	err     error       // why it stopped
	changed pulse.Pulse // when the state, the view or closing's progress changes
	life    *life
	secure  *tls.Config // nil without a secret
	rejoins *backoff.ExponentialBackOff

	seeds    []*seed
	targets  map[address]*target
	byRun    map[transport.Run]*peer
	outdated map[transport.Run]ids.SiteID // the first incarnation of each run of too low a level
	pinned   []address                    // of the last view, which an excluded or restarted site must find again

	history  []ViewChange
	counters Counters
	requests []port.Request // scratch
	notified []*process     // scratch
}

// signal wakes one goroutine. Signals merge, and sending never blocks.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Open starts a site, and returns while it is joining. The context bounds only the opening.
func Open(ctx context.Context, cfg Config) (*Node, error) {
	s, err := cfg.check()
	if err != nil {
		return nil, err
	}
	secure, err := newTLS(s.Secret, s.AcceptSecret)
	if err != nil {
		return nil, err
	}
	listener, err := s.listen(ctx)
	if err != nil {
		return nil, err
	}
	n := &Node{
		cfg:      s,
		logQueue: logs.NewQueue(s.Logger.With(zap.String("site", s.Name))),
		run:      transport.Run(nonZero()),
		started:  time.Now(),
		listener: listener,
		secure:   secure,
		done:     make(chan struct{}),
		news:     newSignal(),
		wakes:    wakes{signal: newSignal()},
		rejoins:  newBackoff(50*time.Millisecond, time.Second),
		targets:  map[address]*target{},
		outdated: map[transport.Run]ids.SiteID{},
		byRun:    map[transport.Run]*peer{},
	}
	n.log = n.logQueue.Logger()
	n.sampled = n.log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, 10*time.Second, 5, 0)
	}))
	n.thawed = sync.NewCond(&n.mu)
	n.ctx, n.cancel = context.WithCancel(context.Background())
	if err := n.start(); err != nil {
		n.cancel()
		listener.Close()
		n.closeDisk()
		n.logQueue.Close()
		return nil, err
	}
	n.logQueue.Flush()
	return n, nil
}

func (n *Node) start() (err error) {
	if n.cfg.DataDir != "" {
		dir, err := store.Open(store.Config{Dir: n.cfg.DataDir, Cluster: n.cfg.Cluster, Site: n.cfg.Name})
		if err != nil {
			return badField("DataDir", "%w", err)
		}
		n.disk = &disk{store: dir, record: dir.Record(), addresses: dir.Addresses(), work: newSignal()}
		n.recallAddresses()
	}
	if n.life, err = n.newLife(nil); err != nil {
		return badField("DataDir", "%s: %w", n.cfg.DataDir, err)
	}
	n.pool, err = gossip.Start(gossip.Config{
		Run: n.run, Addr: n.Addr(), Send: n.sendGossip, Dial: n.dialGossip, Changed: n.news.send, Log: n.sampled,
	})
	if err != nil {
		return err
	}
	n.log.Info("site started", zap.String("addr", n.Addr()), zap.Stringer("incarnation", n.life.self),
		zap.Stringers("seeds", n.cfg.seeds), zap.Bool("encrypted", n.secure != nil))

	now, _ := n.enter()
	defer n.exit(now)
	n.startSeeds()
	n.workers.Go(n.accept)
	n.workers.Go(n.pump)
	n.workers.Go(n.keepTime)
	n.workers.Go(n.watchHoldups)
	if n.disk != nil {
		n.workers.Go(n.saveRecords)
	}
	go n.cleanUp()
	return nil
}

// nonZero returns a number that no other site will pick. The generator is seeded by the system.
func nonZero() uint64 { return rand.Uint64N(1<<63) + 1 }

// newBackoff never gives up.
func newBackoff(first, longest time.Duration) *backoff.ExponentialBackOff {
	return backoff.NewExponentialBackOff(backoff.WithInitialInterval(first), backoff.WithMaxInterval(longest),
		backoff.WithMultiplier(2), backoff.WithRandomizationFactor(0.2), backoff.WithMaxElapsedTime(0))
}

func (n *Node) now() ids.Time { return ids.Time(time.Since(n.started)) }

// Addr is the advertised address.
func (n *Node) Addr() string { return n.cfg.addr.String() }

// Name is the site's name.
func (n *Node) Name() string { return n.cfg.Name }

// keepTime ticks the engine, and does the chores that are in no hurry.
func (n *Node) keepTime() {
	ticker := time.NewTicker(engine.TickEvery(n.cfg.FailAfter))
	defer ticker.Stop()
	var lastChores ids.Time
	for {
		news := false
		select {
		case <-n.ctx.Done():
			return
		case <-n.news:
			news = true
		case <-ticker.C:
		}
		now, ok := n.enter()
		if !ok {
			return
		}
		n.life.engine.Tick(now)
		n.askAround(now)
		if news || now.Sub(lastChores) >= time.Second {
			lastChores = now
			n.forgetPeers(now)
			n.retarget()
			n.saveAddresses()
			n.tellQuorum(now)
			n.remind(now)
		}
		n.exit(now)
	}
}
