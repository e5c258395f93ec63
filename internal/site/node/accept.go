package node

import (
	"bytes"
	"crypto/tls"
	"errors"
	"net"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/transport"
)

type handshake func(net.Conn, *tls.Config, transport.Hello) (*transport.Conn, error)

// identity is who we were in a handshake. Either part may change before the connection is put to use.
type identity struct {
	life   *life
	secure *tls.Config
}

// shake closes raw if it fails.
func (n *Node) shake(raw net.Conn, with handshake, purpose transport.Purpose) (*transport.Conn, identity, error) {
	if _, ok := n.enter(); !ok {
		raw.Close()
		return nil, identity{}, n.Err()
	}
	as := identity{n.life, n.secure}
	own := transport.Hello{
		Lowest: max(n.life.level, ids.FirstLevel), Highest: ids.TopLevel,
		Cluster: n.cfg.Cluster, Founding: uint64(n.life.founding),
		Site: n.life.self, Run: n.run, Addr: n.Addr(), Purpose: purpose,
	}
	n.mu.Unlock()
	c, err := with(raw, as.secure, own)
	if err == nil && c.Peer.Run == n.run {
		c.Close()
		return nil, as, errSelf
	}
	return c, as, err
}

func (n *Node) accept() {
	transport.Serve(n.listener, n.answer, func(err error) { n.sampled.Error("cannot accept connections", zap.Error(err)) })
}

// reply is the handshake of a connection that this site accepted.
func (n *Node) reply(raw net.Conn, secure *tls.Config, own transport.Hello) (*transport.Conn, error) {
	return transport.Answer(raw, secure, func(peer transport.Hello) transport.Hello { return n.leniently(own, peer) })
}

func (n *Node) answer(raw net.Conn) (serve func()) {
	c, as, err := n.shake(raw, n.reply, transport.Link)
	if err == nil && c.Peer.Purpose == transport.Stream {
		return func() { n.pool.Serve(c.Stream()) }
	}
	if err == nil {
		if serve, err = n.adopt(c, as, nil); err == nil {
			n.noteForeign(c.Peer)
			return serve
		}
		c.Close()
	}
	if errors.Is(err, errSelf) || n.ctx.Err() != nil {
		return nil
	}
	n.mu.Lock()
	n.counters.Rejected++
	n.mu.Unlock()
	// Two messages, sampled apart, so that a port scan cannot drown what an operator must mend.
	if _, mismatch := errors.AsType[*transport.Mismatch](err); mismatch {
		n.sampled.Warn("refused a site", zap.Stringer("from", raw.RemoteAddr()), zap.Error(err))
	} else {
		n.sampled.Info("dropped a connection", zap.Stringer("from", raw.RemoteAddr()), zap.Error(err))
	}
	return nil
}

// SetSecrets replaces the secrets, and makes every link afresh, so that none outlives the secret that admitted it.
func (n *Node) SetSecrets(secret, accept []byte) error {
	secure, err := newTLS(secret, accept)
	if err != nil {
		return err
	}
	defer n.logQueue.Flush()
	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case n.err != nil:
		return n.err
	case bytes.Equal(secret, n.cfg.Secret) && bytes.Equal(accept, n.cfg.AcceptSecret):
		return nil
	case secure == nil || n.secure == nil:
		return badField("Secret", "a running site cannot start or stop using a secret; restart every site")
	}
	n.cfg.Secret, n.cfg.AcceptSecret = bytes.Clone(secret), bytes.Clone(accept)
	n.secure = secure
	for _, p := range n.life.peers {
		if p.active != nil {
			p.active.writer.Close()
		}
	}
	n.log.Info("secrets changed", zap.Bool("accepts_two", len(accept) > 0))
	return nil
}
