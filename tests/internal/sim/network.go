package sim

import (
	"bytes"
	"hash/crc32"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// weather is what befalls every frame and site alike.
type weather struct {
	loss, repeats, reordering float64
	stragglers                float64 // the share of frames that come much later, even after their connection has gone
	jitter                    time.Duration
	batching                  time.Duration // the longest wait from an input to its drain
	syncing                   time.Duration // what a disk may take, beyond the latency of a link
}

// lightLoss is the most that a healthy link loses.
const lightLoss = 0.05

// path is one direction between two hosts.
type path struct {
	latency time.Duration
	last    ids.Time // when the latest frame in order arrives
	slowAt  ids.Time // when it was last damaged, or lost many frames
	line
	damage
}

// damage is what is wrong with a path.
type damage struct {
	cut, refusing bool
	largest       int // if not zero, larger frames vanish
	delay         time.Duration
}

// connection joins two incarnations. Each end learns of its death separately.
type connection struct{ dialler, listener *incarnation }

func (k *connection) peerOf(in *incarnation) *incarnation {
	if k.dialler == in {
		return k.listener
	}
	return k.dialler
}

// end is what an incarnation knows of another host.
type end struct {
	conn     *connection
	peer     *incarnation // the latest that it met there
	dialling bool
	greeting *incarnation // paused, with this end's handshake waiting for it
}

// hostOf returns the host at the other end of the connection to a site, if there is one.
func (in *incarnation) hostOf(peer ids.SiteID) *Site {
	for i := range in.ends {
		if e := &in.ends[i]; e.conn != nil && e.peer.id == peer {
			return e.peer.site
		}
	}
	return nil
}

// transit returns how long the next thing sent in order will take.
func (c *Cluster) transit(p *path) time.Duration {
	p.last = max(p.last, max(c.now, p.free).Add(p.latency+p.distance+p.delay+c.upTo(c.jitter)))
	return p.last.Sub(c.now)
}

func (in *incarnation) send(f engine.Frame) {
	c, other, frame := in.site.c, in.hostOf(f.To), bytes.Join(f.Parts, nil)
	if in.checkUnderstood(f.To, frame); other == nil {
		return
	}
	p, conn := &in.site.paths[other.index], in.ends[other.index].conn
	if len(frame) > engine.MaxFrame {
		c.failf("%v sent a frame of %d bytes", in.id, len(frame))
	}
	lost := p.cut || p.largest > 0 && len(frame) > p.largest || !p.enqueue(c.now, len(frame)) || c.chance(c.loss)
	if c.loss > lightLoss {
		p.slowAt = c.now
	}
	if c.cfg.Frames {
		c.tracef("%v -> %v: %d bytes, sum %08x, lost %v", in.id, f.To, len(frame), crc32.ChecksumIEEE(frame), lost)
	}
	if lost {
		return
	}
	to := conn.peerOf(in)
	receive := func() {
		// The two sides of a fork use the same view numbers, so each rightly finds the other's packets senseless.
		if err := to.engine.Receive(c.now, in.id, frame); err != nil && (to.lineage == nil || !to.lineage.forked) {
			c.failf("%v refused a frame from %v: %w", to.id, in.id, err)
		}
		to.touch()
	}
	arrive := func() {
		if to.ends[in.site.index].conn == conn {
			receive()
		}
	}
	delay := c.transit(p)
	if tick := engine.TickEvery(FailAfter); p.rate > 0 { // a slow frame is reported as it arrives
		for at := delay - timeFor(len(frame), p.rate) + tick; at < delay; at += tick {
			to.after(at, func() {
				if to.ends[in.site.index].conn == conn {
					to.engine.Arriving(c.now, in.id)
					to.touch()
				}
			})
		}
	}
	if c.chance(c.stragglers) {
		to.after(delay+c.upTo(pick(c.rand, FailAfter/8, FailAfter)), receive)
		if c.chance(0.5) {
			return
		}
	}
	if c.chance(c.reordering) {
		delay += c.upTo(5 * p.latency)
	}
	to.after(delay, arrive)
	if c.chance(c.repeats) {
		to.after(delay+c.upTo(20*p.latency), arrive)
	}
}

// hangUp closes the connection to a host. The other end hears of that after the last frame, if the path allows.
func (in *incarnation) hangUp(other *Site) {
	conn, p := in.ends[other.index].conn, &in.site.paths[other.index]
	if conn != nil && !p.cut {
		conn.peerOf(in).breakLater(conn, in.site.c.transit(p))
	}
}

func (in *incarnation) breakLater(conn *connection, d time.Duration) {
	other := conn.peerOf(in).site
	in.after(d, func() {
		if in.ends[other.index].conn == conn {
			in.disconnect(other)
		}
	})
}

func (in *incarnation) disconnect(other *Site) {
	e := &in.ends[other.index]
	e.conn = nil
	in.engine.Disconnected(in.site.c.now, e.peer.id, false)
	in.touch()
	in.dialLater(other, 2*in.site.paths[other.index].latency)
}

func (in *incarnation) dialLater(other *Site, d time.Duration) {
	if e := &in.ends[other.index]; !e.dialling {
		e.dialling = true
		in.after(d, func() {
			if e.dialling = false; e.conn == nil && !in.dial(other) {
				in.dialLater(other, FailAfter/20+in.site.c.upTo(FailAfter/5))
			}
		})
	}
}

func (in *incarnation) dial(other *Site) (connected bool) {
	c, there, back := in.site.c, &in.site.paths[other.index], &other.paths[in.site.index]
	switch {
	case there.cut || back.cut || other.dark:
	case there.refusing || !other.Up():
		in.refused(other)
	case other.paused:
		in.greetLater(other.incarnation)
	default:
		if c.cfg.Frames {
			c.tracef("%v connects to %v", in.id, other.id)
		}
		conn := &connection{in, other.incarnation}
		in.connect(conn)
		other.connect(conn)
		return true
	}
	return false
}

// greetLater leaves a handshake with a paused site, whose kernel takes the connection and keeps it for the program.
func (in *incarnation) greetLater(peer *incarnation) {
	e, theirs := &in.ends[peer.site.index], &peer.ends[in.site.index]
	if e.greeting == peer {
		return
	}
	e.greeting = peer
	peer.after(0, func() {
		e.greeting = nil
		if in.over || e.conn != nil || in.site.paths[peer.site.index].cut || peer.site.paths[in.site.index].cut {
			return
		}
		conn := &connection{in, peer}
		peer.connect(conn)
		in.after(0, func() {
			if theirs.conn == conn {
				in.connect(conn)
			}
		})
	})
}

// refused says that the site last met at a host is not there.
func (in *incarnation) refused(other *Site) {
	if peer := in.ends[other.index].peer; peer != nil {
		in.engine.Disconnected(in.site.c.now, peer.id, true)
		in.touch()
	}
}

func (in *incarnation) connect(conn *connection) {
	peer := conn.peerOf(in)
	e := &in.ends[peer.site.index]
	if e.peer != nil && e.peer != peer {
		in.engine.Replaced(in.site.c.now, e.peer.id)
	}
	e.conn, e.peer = conn, peer
	if p := &in.site.paths[peer.site.index]; p.rate != 0 { // what waited for the last connection went with it
		p.free, p.last = 0, 0
	}
	in.engine.Connected(in.site.c.now, peer.id)
	in.touch()
}
