package node

import (
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/internal/site/transport"
)

const (
	maxPeers = 4 * ids.MaxSites
	// maxLinks allows for both ends dialling at once, at two addresses.
	maxLinks = 4
	// forgetAfter is how long a lost site that is not in the view is still dialled.
	forgetAfter = time.Minute
)

// peer is an incarnation of another site that this incarnation has met.
type peer struct {
	id   ids.SiteID
	run  transport.Run
	addr address // advertised

	// Either end may dial, so there may be several links. All are read, and one is written. The spare ones are left
	// open, for the other end may be writing to one of them.
	links    []*link
	active   *link
	lastStep uint64 // that queued a frame for it

	lostAt  ids.Time
	refused bool // its address refused a dial at least RefusedAfter after that, or is another site's
}

// link is a connection that carries frames.
type link struct {
	life    *life
	peer    *peer
	writer  *transport.Writer
	dialled *target // nil if it was accepted
	opened  ids.Time
}

// preferred is the same at both ends. Sharing one connection lets TCP's acknowledgements ride on data.
func (l *link) preferred() bool { return (l.dialled != nil) == (l.life.self.Compare(l.peer.id) < 0) }

// adopt makes a link of a connection that has shaken hands. It returns the function that reads
// the link until it breaks.
func (n *Node) adopt(c *transport.Conn, as identity, dialled *target) (serve func(), err error) {
	addr, err := parseAddress(c.Peer.Addr, defaultPort)
	if err != nil || addr.wildcard() {
		return nil, errors.New("it advertises no usable address")
	}
	now, ok := n.enter()
	if !ok {
		return nil, n.Err()
	}
	defer n.exit(now)
	p := n.life.peers[c.Peer.Site]
	switch {
	case as != identity{n.life, n.secure} || c.Peer.Site == n.life.self:
		return nil, errors.New("this site changed during the handshake")
	case p == nil && len(n.life.peers) >= maxPeers && !n.life.view.Has(c.Peer.Site):
		return nil, errors.New("this site is in touch with too many others")
	case p == nil:
		p = &peer{id: c.Peer.Site, run: c.Peer.Run, addr: addr}
		n.life.peers[p.id] = p
	}
	reader, writer := c.Link(transport.Limits{Frame: engine.MaxFrame, Queued: engine.MaxQueued})
	l := &link{life: n.life, peer: p, writer: writer, dialled: dialled, opened: now}
	if len(p.links) == maxLinks {
		p.links[0].writer.Close()
		p.links = slices.Delete(p.links, 0, 1)
	}
	p.links, p.refused, n.byRun[p.run] = append(p.links, l), false, p
	n.life.metCluster = n.life.metCluster || c.Peer.Founding != 0

	// A site dials because it has no link, so an older one is probably dead, unless both ends dialled at once.
	if old := p.active; old == nil || !slices.Contains(p.links, old) || !old.preferred() || l.preferred() || now.Sub(old.opened) > time.Second {
		p.active = l
		n.life.engine.Connected(now, p.id)
		n.sampled.Debug("connected", zap.Stringer("peer", p.id), zap.Stringer("addr", p.addr))
	}
	if dialled != nil {
		n.refused(now, dialled)
		dialled.occupant, dialled.fault, dialled.tried, dialled.self = p.id, "", true, false
	}
	n.superseded(now, p.addr)
	n.target(p.addr)
	n.saveAddresses()

	return func() {
		err := n.read(l, reader)
		writer.Close()
		n.broke(l, err)
		writer.Wait()
	}, nil
}

func (n *Node) broke(l *link, cause error) {
	now, ok := n.enter()
	if !ok {
		return
	}
	defer n.exit(now)
	p := l.peer
	p.links = slices.DeleteFunc(p.links, func(other *link) bool { return other == l })
	if l.life != n.life || l != p.active {
		return
	}
	for _, spare := range p.links {
		spare.writer.Close()
	}
	p.links, p.active, p.lostAt = nil, nil, now
	n.life.engine.Disconnected(now, p.id, false)
	n.sampled.Info("connection lost", zap.Stringer("peer", p.id), zap.Stringer("addr", p.addr), zap.Error(cause))
	n.superseded(now, p.addr)
	for _, t := range n.targets {
		if t.leadsTo(p) {
			t.lost.send()
		}
	}
}

// refused tells the engine that the sites which were at a target, and have no link, are not there now.
func (n *Node) refused(now ids.Time, t *target) {
	for _, p := range n.life.peers {
		if p.active == nil && t.leadsTo(p) {
			p.refused = p.refused || now.Sub(p.lostAt) >= n.cfg.RefusedAfter
			n.life.engine.Disconnected(now, p.id, true)
		}
	}
}

// superseded tells the engine of lost sites whose address belongs to one that we have a link to. That address is not
// dialled, so no refusal would tell.
func (n *Node) superseded(now ids.Time, addr address) {
	if !n.linked(&target{addr: addr}) {
		return
	}
	for _, p := range n.life.peers {
		if p.active == nil && p.addr == addr {
			p.refused = true
			n.life.engine.Replaced(now, p.id)
		}
	}
}

func (n *Node) forgetPeers(now ids.Time) {
	for id, p := range n.life.peers {
		if p.active == nil && !n.life.view.Has(id) && (p.refused && n.life.serving() || now.Sub(p.lostAt) > forgetAfter) {
			delete(n.life.peers, id)
			if n.byRun[p.run] == p {
				delete(n.byRun, p.run)
			}
		}
	}
}
