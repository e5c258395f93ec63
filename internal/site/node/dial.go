package node

import (
	"context"
	"errors"
	"net"
	"os"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/internal/site/transport"
)

// redialGap keeps a link that breaks as soon as it is made from being redialled in a tight loop.
const redialGap = 20 * time.Millisecond

var errSelf = errors.New("it is this site")

// target is an address, with a goroutine that keeps a link to whichever site is there.
type target struct {
	addr   address
	cancel context.CancelFunc
	lost   signal // a link to it broke

	occupant ids.SiteID // who answered last; it may advertise another address
	tried    bool
	self     bool
	fault    string // of the last attempt
}

func (t *target) leadsTo(p *peer) bool { return p.addr == t.addr || p.id == t.occupant }

// linked reports whether there is no need to dial a target.
func (n *Node) linked(t *target) bool {
	for _, p := range n.life.peers {
		if p.active != nil && t.leadsTo(p) {
			return true
		}
	}
	// Another address that led back here may be a load balancer's, and lead elsewhere the next time.
	return t.addr == n.cfg.addr || t.self && n.life.serving()
}

// target starts dialling an address, unless that is being done.
func (n *Node) target(addr address) *target {
	t := n.targets[addr]
	if t == nil {
		t = &target{addr: addr, lost: newSignal()}
		var ctx context.Context
		ctx, t.cancel = context.WithCancel(n.ctx)
		n.targets[addr] = t
		n.workers.Go(func() { n.keepLinked(ctx, t) })
	}
	return t
}

func (n *Node) keepLinked(ctx context.Context, t *target) {
	pauses := newBackoff(2*time.Millisecond, engine.RedialEvery(n.cfg.FailAfter))
	var lastLinked time.Time
	for ctx.Err() == nil {
		if _, ok := n.enter(); !ok {
			return
		}
		linked, urgent := n.linked(t), n.urgent(t)
		n.mu.Unlock()

		var retry <-chan time.Time
		if !linked {
			sleep(ctx, time.Until(lastLinked.Add(redialGap)))
			err := n.dial(ctx, t)
			if err == nil {
				lastLinked = time.Now()
				pauses.Reset()
				continue
			}
			n.dialFailed(ctx, t, err)
			pause := pauses.NextBackOff()
			if !urgent {
				pause *= 4
			}
			retry = time.After(min(pause, time.Second))
		}
		select {
		case <-t.lost:
			pauses.Reset()
		case <-retry:
		case <-ctx.Done():
		}
	}
}

// urgent reports whether the site needs the target, or merely keeps an eye on it. A seed must be found as soon as
// it restarts, or it might found another cluster.
func (n *Node) urgent(t *target) bool {
	for _, id := range n.life.view.Sites {
		if p := n.life.peers[id]; p != nil && t.leadsTo(p) {
			return true
		}
	}
	return !n.life.serving() || n.isSeed(t)
}

func sleep(ctx context.Context, d time.Duration) {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
}

func (n *Node) dial(ctx context.Context, t *target) error {
	c, as, err := n.connectLink(ctx, t)
	if err != nil {
		return err
	}
	serve, err := n.adopt(c, as, t)
	if err != nil {
		c.Close()
		return err
	}
	n.workers.Go(serve)
	n.introduce(t, c.Peer)
	return nil
}

// connect dials and shakes hands. It reports a refusal only if every address of the host gave one.
func (n *Node) connect(
	ctx context.Context, to address, greet handshake, purpose transport.Purpose,
) (*transport.Conn, identity, error) {
	found, err := to.resolve(ctx, n.cfg.Network)
	var raw net.Conn
	for _, addr := range found {
		// A fresh attempt notices a repair sooner than TCP's own retries would.
		attempt, cancel := context.WithTimeout(ctx, min(max(n.cfg.FailAfter/2, 250*time.Millisecond), 2*time.Second))
		conn, failure := n.cfg.Network.Dial(attempt, addr)
		cancel()
		if failure == nil {
			raw = conn
			break
		}
		if err == nil || transport.IsRefused(err) {
			err = failure
		}
	}
	if raw == nil {
		return nil, identity{}, err
	}
	defer context.AfterFunc(ctx, func() { raw.Close() })()
	return n.shake(raw, greet, purpose)
}

func (n *Node) dialFailed(ctx context.Context, t *target, err error) {
	now, ok := n.enter()
	if !ok {
		return
	}
	defer n.exit(now)
	refusal, mismatch := errors.AsType[*transport.Mismatch](err)
	if mismatch && refusal.Outdated && n.life.view.ID == 0 {
		n.stop(n.stopped("was refused: %w", err), true)
		return
	}
	mismatch = mismatch || errors.Is(err, transport.ErrStranger)
	fault := err.Error()
	switch {
	case ctx.Err() != nil:
		return
	case errors.Is(err, errSelf):
		fault = ""
	case transport.IsRefused(err):
		fault = "connection refused"
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
		fault = "no answer"
	}
	if mismatch || transport.IsRefused(err) {
		n.refused(now, t)
	}
	if fault != t.fault && mismatch {
		n.sampled.Warn("cannot talk to a site", zap.Stringer("addr", t.addr), zap.Error(err))
	} else if fault != t.fault {
		n.sampled.Debug("cannot connect", zap.Stringer("addr", t.addr), zap.Error(err))
	}
	t.fault, t.tried, t.self = fault, true, errors.Is(err, errSelf)
}
