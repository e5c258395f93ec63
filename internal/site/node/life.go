package node

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

const (
	maxHistory  = 64
	remindEvery = 10 * time.Second
	// An incarnation that is excluded sooner than this after its birth makes the next wait longer.
	shortLife = 30 * time.Second
)

// life is one incarnation, and all that ends with it.
type life struct {
	self      ids.SiteID
	engine    *engine.Engine
	born      ids.Time
	peers     map[ids.SiteID]*peer
	processes map[ids.ProcessNumber]*process
	steps     uint64

	// While it is held back the engine takes input, and none of its effects is carried out. See mayBegin.
	heldBack   bool
	notBefore  ids.Time
	rejoining  bool
	metCluster bool // so it will found none

	state       engine.State
	since       ids.Time // of the state
	reminded    ids.Time
	ready       bool
	founding    engine.Founding
	level       ids.Level
	view        ids.SiteView
	viewAt      ids.Time
	asked       int    // times since then; see askAround
	stallReason string // as the processes were last told
}

func (l *life) serving() bool { return l.ready && l.state == engine.Primary }

func (n *Node) newLife(last *life) (*life, error) {
	now := n.now()
	l := &life{
		// Twelve digits in base 36: too many to repeat by chance.
		self:      ids.SiteID{Name: n.cfg.Name, Incarnation: ids.Incarnation(1<<57 + rand.Uint64N(1<<61))},
		born:      now,
		since:     now,
		reminded:  now,
		peers:     map[ids.SiteID]*peer{},
		processes: map[ids.ProcessNumber]*process{},
		heldBack:  true,
	}
	if last != nil {
		if now.Sub(last.born) > shortLife {
			n.rejoins.Reset()
		}
		l.rejoining, l.founding, l.notBefore = true, last.founding, now.Add(n.rejoins.NextBackOff())
	}
	cfg := engine.Config{
		Self: l.self, Expect: n.cfg.Expect, FailAfter: n.cfg.FailAfter, Alone: n.cfg.alone,
		RefusedAfter: n.cfg.RefusedAfter,
		MayFound:     last == nil && n.cfg.Expect > 0, Founding: l.founding, NewFounding: engine.Founding(nonZero()),
		Levels: ids.Levels{Speaks: ids.TopLevel, Founds: cmp.Or(ids.Level(n.cfg.Level), ids.TopLevel)},
	}
	if last != nil {
		cfg.Penalty = last.engine.Penalty()
	}
	if n.disk != nil {
		cfg.Durable, cfg.Record = true, n.disk.record
	}
	var err error
	l.engine, err = engine.New(cfg, now)
	return l, err
}

// mayBegin holds a first incarnation back until it has tried every seed, or it might found a cluster with the quickest
// of them while a slower one is in a cluster already. It holds a later one back to pace rejoins, and until the record
// that it started from is durable.
func (n *Node) mayBegin(now ids.Time) bool {
	if n.life.rejoining {
		return now >= n.life.notBefore && (n.disk == nil || n.disk.unsaved == 0)
	}
	return n.cfg.Expect == 0 || n.life.metCluster || n.seedsTried() || now.Sub(n.life.born) >= n.cfg.FailAfter/2
}

func (n *Node) installed(now ids.Time, commit engine.Commit) {
	n.life.view, n.life.viewAt, n.life.asked = commit.View, now, 0
	change := ViewChange{Commit: commit, Time: time.Now()}
	if n.history = append(n.history, change); len(n.history) > maxHistory {
		n.history = slices.Delete(n.history, 0, 1)
	}
	n.counters.Views++
	n.pinned = nil
	n.log.Info("site view installed", zap.Uint64("view", uint64(commit.View.ID)),
		zap.Strings("sites", change.Names()), zap.String("reason", commit.Reason))
	n.changed.Fire()
}

func (n *Node) stateChanged(now ids.Time, effects engine.Effects) {
	l, was := n.life, n.life.state
	l.state, l.ready, l.founding, l.level = effects.State, effects.Ready, effects.Founding, effects.Level
	if l.state != was {
		l.since, l.reminded = now, now
	}
	defer n.changed.Fire()
	switch why := l.engine.Explain(now); {
	case l.state == engine.Refused:
		n.stop(n.stopped("was refused: %s", why), true)
		return
	case l.state == engine.Left:
		n.stop(n.stopped("was closed"), true)
		return
	case l.state == engine.Excluded:
		n.rejoin(why)
		return
	case l.state == engine.Stalled && was != engine.Stalled:
		n.log.Warn("site stalled", zap.String("reason", why))
	case l.state == engine.Primary && was == engine.Stalled:
		n.log.Info("site has a majority again")
	}
	n.tellQuorum(now)
}

func (n *Node) rejoin(why string) {
	last := n.life
	n.counters.Exclusions++
	n.log.Warn("site excluded", zap.String("reason", why))
	last.endProcesses(port.Excluded, why)
	if n.closing {
		n.stop(n.stopped("was closed"), true)
		return
	}
	next, err := n.newLife(last)
	if err != nil {
		n.stop(n.stopped("could not rejoin: %w", err), true)
		return
	}
	for _, p := range last.peers {
		if last.view.Has(p.id) && !slices.Contains(n.pinned, p.addr) {
			n.pinned = append(n.pinned, p.addr)
		}
		for _, l := range p.links {
			l.writer.Finish()
		}
	}
	n.life = next
	clear(n.byRun)
	for _, t := range n.targets {
		t.lost.send()
	}
}

// remind keeps a long wait from being a silent one.
func (n *Node) remind(now ids.Time) {
	if l := n.life; !l.serving() && now.Sub(l.reminded) >= remindEvery {
		l.reminded = now
		n.log.Warn("site is still waiting", zap.String("reason", n.explain(now)))
	}
}

// await returns nil once the condition holds, which it tests under the lock, or else why it never will.
func (n *Node) await(ctx context.Context, condition func() bool) error {
	for {
		ended := ctx.Err() // read first, so that a condition met as ctx ends still counts
		n.mu.Lock()
		met, err, changed := condition(), n.err, n.changed.Next()
		n.mu.Unlock()
		if met {
			return nil
		}
		if err != nil {
			return err
		}
		if ended != nil {
			return n.waiting(ended)
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// Waiting is the error of a wait that its context ended.
type Waiting struct {
	Explanation string
	Cause       error
}

func (w *Waiting) Error() string { return fmt.Sprintf("%s: %v", w.Explanation, w.Cause) }
func (w *Waiting) Unwrap() error { return w.Cause }

func (n *Node) waiting(cause error) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	return &Waiting{n.explain(n.now()), cause}
}

// Ready waits until the site is in a view, with a majority.
func (n *Node) Ready(ctx context.Context) error {
	defer n.logQueue.Flush()
	return n.await(ctx, func() bool { return n.err == nil && n.life.serving() })
}
