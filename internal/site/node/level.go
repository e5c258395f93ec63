package node

import (
	"context"
	"crypto/tls"
	"errors"
	"net"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/transport"
)

// RaiseLevel asks for the highest level that this release speaks, and waits until a view of that level is in use.
// With an error it also reports whether the request had been made, and so may yet take effect.
func (n *Node) RaiseLevel(ctx context.Context) (asked bool, err error) {
	for {
		if err := n.Ready(ctx); err != nil {
			return asked, err
		}
		now, ok := n.enter()
		if !ok {
			return asked, n.Err()
		}
		l, view, serving := n.life, n.life.view.ID, n.life.serving()
		done := serving && l.level == ids.TopLevel
		if serving && !done {
			if err = l.engine.RaiseLevel(now); err == nil && !asked {
				asked = true
				n.log.Info("raising the level", zap.Uint8("to", uint8(ids.TopLevel)))
			}
		}
		n.exit(now)
		if done || errors.Is(err, errors.ErrUnsupported) {
			return false, err
		}
		if err := n.await(ctx, func() bool { return n.life != l || l.view.ID != view || !serving }); err != nil {
			return asked, err
		}
	}
}

// leniently is this site's hello to a peer whose own is known.
//
// A site of too low a level is refused in the handshake, the one place where it can be told why. But a site that gets
// through to nobody may found a second cluster. So its first incarnation is let in, for the engine to tell it that it
// is dead: the incarnations that follow an exclusion never found.
func (n *Node) leniently(own, peer transport.Hello) transport.Hello {
	if peer.Highest >= own.Lowest || peer.Highest < ids.FirstLevel || peer.Cluster != own.Cluster {
		return own
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.outdated) >= maxPeers {
		clear(n.outdated)
	}
	if _, met := n.outdated[peer.Run]; !met {
		n.outdated[peer.Run] = peer.Site
	}
	if n.outdated[peer.Run] == peer.Site {
		own.Lowest = peer.Highest
	}
	return own
}

// connectLink dials a target, and dials again if an older site is there that should be let in. See leniently.
func (n *Node) connectLink(ctx context.Context, t *target) (*transport.Conn, identity, error) {
	var own transport.Hello
	greet := func(raw net.Conn, secure *tls.Config, hello transport.Hello) (*transport.Conn, error) {
		own = hello
		return transport.Greet(raw, secure, hello)
	}
	c, as, err := n.connect(ctx, t.addr, greet, transport.Link)
	refusal, ok := errors.AsType[*transport.Mismatch](err)
	if !ok || refusal.Older == nil || n.leniently(own, *refusal.Older) == own {
		return c, as, err
	}
	return n.connect(ctx, t.addr, func(raw net.Conn, secure *tls.Config, hello transport.Hello) (*transport.Conn, error) {
		return transport.Greet(raw, secure, n.leniently(hello, *refusal.Older))
	}, transport.Link)
}
