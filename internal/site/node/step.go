package node

import (
	"runtime"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/internal/site/transport"
)

// enter takes the lock, once the node is not paused. If the node has stopped it returns false, without the lock.
func (n *Node) enter() (now ids.Time, ok bool) {
	n.mu.Lock()
	for n.paused && n.err == nil {
		n.thawed.Wait()
	}
	if n.err != nil {
		n.mu.Unlock()
		return 0, false
	}
	return n.now(), true
}

// exit carries out all that the inputs since enter have led to, and lets go of the lock.
func (n *Node) exit(now ids.Time) {
	var room [8]*link
	written := room[:0]
	if n.err == nil {
		n.takeRequests()
		if n.life.heldBack && n.mayBegin(now) {
			n.life.heldBack = false
		}
		if !n.life.heldBack {
			written = n.apply(now, n.life.engine.Drain(now), written)
		}
	}
	n.mu.Unlock()
	for _, l := range written {
		l.writer.Flush()
	}
}

// apply appends the links that it has queued frames on.
func (n *Node) apply(now ids.Time, effects engine.Effects, written []*link) []*link {
	if b := effects.Broken; b != nil {
		n.log.Error("the engine has a bug", zap.Error(b), zap.ByteString("stack", b.Stack))
		n.stop(n.stopped("stopped rather than deliver a wrong order, because of a bug: %w\n%s", b, b.Stack), false)
		return written
	}
	life := n.life
	life.steps++
	for _, frame := range effects.Frames {
		p := life.peers[frame.To]
		if p == nil || p.active == nil {
			continue
		}
		n.counters.BytesSent += uint64(p.active.writer.Queue(transport.Protocol, frame.Parts...))
		if p.lastStep != life.steps {
			p.lastStep, written = life.steps, append(written, p.active)
		}
	}
	n.notify(effects.Notices)
	if effects.Store != nil {
		n.disk.save(life, effects.Store)
	}
	for _, id := range effects.Redial {
		if p := life.peers[id]; p != nil && p.active != nil {
			p.active.writer.Close() // its reader does the rest
		}
	}
	for _, commit := range effects.Views {
		n.installed(now, commit)
	}
	if effects.Changed {
		n.stateChanged(now, effects)
	}
	return written
}

// read feeds the engine from a link until that breaks.
func (n *Node) read(l *link, reader *transport.Reader) error {
	reader.WatchSlow(engine.TickEvery(n.cfg.FailAfter), func() {
		if now, ok := n.enter(); ok {
			if l.life == n.life {
				n.life.engine.Arriving(now, l.peer.id)
			}
			n.exit(now)
		}
	})
	var frames []transport.Frame
	for {
		var err error
		if frames, err = reader.Read(frames[:0]); err != nil {
			return err
		}
		// The link of an incarnation that is over is still read, so that closing it does not reset it.
		if now, ok := n.enter(); ok {
			if l.life == n.life {
				n.receive(now, l.peer, frames)
			}
			n.exit(now)
		}
		clear(frames)
	}
}

func (n *Node) receive(now ids.Time, from *peer, frames []transport.Frame) {
	for _, frame := range frames {
		if frame.Channel == transport.Gossip {
			n.pool.Receive(from.run, frame.Bytes)
			continue
		}
		n.counters.BytesReceived += uint64(len(frame.Bytes))
		if err := n.life.engine.Receive(now, from.id, frame.Bytes); err != nil {
			n.sampled.Warn("dropped a bad frame", zap.Stringer("peer", from.id), zap.Error(err))
		}
	}
}

// pump steps the engine for processes that have requests, unless a reader gets there first.
func (n *Node) pump() {
	var casts uint64
	var crowded bool
	for range n.wakes.signal {
		// Go runs the goroutine that was woken last first, so the first of many casters that are ready would get a batch
		// to itself. A lone caster is spared the wait.
		if crowded {
			runtime.Gosched()
		}
		if !n.wakes.any.Load() && n.ctx.Err() == nil {
			continue
		}
		now, ok := n.enter()
		if !ok {
			return
		}
		n.takeRequests()
		crowded, casts = n.counters.Casts > casts+1, n.counters.Casts
		n.exit(now)
	}
}
