package node

import (
	"context"
	"errors"
	"net"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/transport"
)

// resolveEvery is how often a seed's name is looked up while all is well.
const resolveEvery = 30 * time.Second

// seed is an entry of Config.Seeds. A name may stand for several sites, and each of its addresses is dialled.
type seed struct {
	addr  address
	found []address
	fault string // of the last look-up
}

func (n *Node) startSeeds() {
	for _, addr := range n.cfg.seeds {
		s := &seed{addr: addr}
		n.seeds = append(n.seeds, s)
		if addr.ip().IsValid() {
			s.found = []address{addr}
		} else {
			n.workers.Go(func() { n.keepResolved(s) })
		}
	}
	n.retarget()
}

// keepResolved has a goroutine for each name, so that a look-up that hangs holds up nothing else.
func (n *Node) keepResolved(s *seed) {
	pauses := newBackoff(50*time.Millisecond, time.Second)
	for {
		found, err := s.addr.resolve(n.ctx, n.cfg.Network)
		now, ok := n.enter()
		if !ok {
			return
		}
		if err != nil { // the last addresses are still the best guess
			if s.fault == "" {
				n.sampled.Warn("cannot resolve a seed", zap.Stringer("seed", s.addr), zap.Error(err))
			}
			s.fault = err.Error()
		} else {
			s.found, s.fault = nil, ""
			for _, addr := range found[:min(len(found), maxPeers)] {
				s.found = append(s.found, addressOf(addr))
			}
			n.retarget()
		}
		n.exit(now)

		for content := true; content && n.ctx.Err() == nil; {
			sleep(n.ctx, pauses.NextBackOff())
			n.mu.Lock()
			content = n.life.serving() && n.reaches(s) && n.now().Sub(now) < resolveEvery
			n.mu.Unlock()
		}
	}
}

func (n *Node) reaches(s *seed) bool {
	return slices.ContainsFunc(s.found, func(a address) bool { return n.linked(n.targets[a]) })
}

func (n *Node) isSeed(t *target) bool {
	return slices.ContainsFunc(n.seeds, func(s *seed) bool { return slices.Contains(s.found, t.addr) })
}

func (n *Node) seedsTried() bool {
	for _, s := range n.seeds {
		untried := func(a address) bool { return !n.targets[a].tried && !n.linked(n.targets[a]) }
		if s.found == nil && s.fault == "" || slices.ContainsFunc(s.found, untried) {
			return false
		}
	}
	return true
}

// retarget dials the seeds, the sites that have been met, and those that gossip tells of, and no others.
func (n *Node) retarget() {
	wanted := map[*target]bool{}
	for _, s := range n.seeds {
		for _, addr := range s.found {
			wanted[n.target(addr)] = true
		}
	}
	for _, addr := range n.pinned {
		wanted[n.target(addr)] = true
	}
	for _, p := range n.life.peers {
		wanted[n.target(p.addr)] = true
	}
	for _, rumour := range n.pool.Sites() {
		if addr, err := parseAddress(rumour, defaultPort); err == nil && !addr.wildcard() && len(wanted) < 2*maxPeers {
			wanted[n.target(addr)] = true
		}
	}
	for addr, t := range n.targets {
		if !wanted[t] {
			t.cancel()
			delete(n.targets, addr)
		}
	}
}

// noteForeign reports whether a site has another founding identity, and logs it. Both ends of a link call it.
func (n *Node) noteForeign(with transport.Hello) bool {
	n.mu.Lock()
	founding := uint64(n.life.founding)
	n.mu.Unlock()
	if founding == 0 || with.Founding == 0 || founding == with.Founding {
		return false
	}
	n.sampled.Warn("met a site of another cluster of the same name, founded or forced separately",
		zap.Stringer("peer", with.Site), zap.String("addr", with.Addr))
	return true
}

// introduce swaps gossip with a site that we have dialled, if it is a seed or gossip had lost it. That is how a site
// learns of all from any one, and how gossip mends after a partition, which it would not do by itself.
func (n *Node) introduce(t *target, with transport.Hello) {
	_, known := n.pool.Sites()[with.Run]
	n.mu.Lock()
	isSeed := n.isSeed(t)
	n.mu.Unlock()
	if n.noteForeign(with) || known && !isSeed {
		return
	}
	n.workers.Go(func() {
		for pauses := newBackoff(100*time.Millisecond, 5*time.Second); n.ctx.Err() == nil; sleep(n.ctx, pauses.NextBackOff()) {
			if n.pool.Join(with.Run) == nil || n.activeLink(with.Run) == nil {
				return
			}
		}
	})
}

// askAround swaps gossip with some site while the view has one that this site has never met. A rumour misses a site now
// and then, and their traffic would be relayed until memberlist's own swap, which is rare.
func (n *Node) askAround(now ids.Time) {
	const firstAfter, times = 400 * time.Millisecond, 5
	l := n.life
	unmet := func(id ids.SiteID) bool { return id != l.self && l.peers[id] == nil }
	if l.asked == times || now.Sub(l.viewAt) < firstAfter<<l.asked || !slices.ContainsFunc(l.view.Sites, unmet) {
		return
	}
	l.asked++
	for _, p := range l.peers { // in random order
		if p.active != nil {
			n.workers.Go(func() { _ = n.pool.Join(p.run) }) // another is asked if need be
			return
		}
	}
}

func (n *Node) activeLink(to transport.Run) *link {
	if _, ok := n.enter(); !ok {
		return nil
	}
	defer n.mu.Unlock()
	if p := n.byRun[to]; p != nil {
		return p.active
	}
	return nil
}

// sendGossip drops the packet at a paused node, for memberlist must not be made to wait.
func (n *Node) sendGossip(to transport.Run, packet []byte) {
	var l *link
	n.mu.Lock()
	if p := n.byRun[to]; p != nil && !n.paused {
		l = p.active
	}
	n.mu.Unlock()
	if l != nil {
		l.writer.Queue(transport.Gossip, packet)
		l.writer.Flush()
	}
}

func (n *Node) dialGossip(ctx context.Context, to transport.Run) (net.Conn, error) {
	l := n.activeLink(to)
	if l == nil {
		return nil, errors.New("no link to the site")
	}
	addr := l.peer.addr
	if l.dialled != nil {
		addr = l.dialled.addr
	}
	c, _, err := n.connect(ctx, addr, transport.Greet, transport.Stream)
	if err != nil {
		return nil, err
	}
	return c.Stream(), nil
}
