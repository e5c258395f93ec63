package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// closeWithin, plus FailAfter for a view change that falls into it, bounds each of the two phases of Close.
const closeWithin = 3 * time.Second

// Stopped is why a site has stopped for good.
type Stopped struct{ error }

func (s Stopped) Unwrap() error { return s.error }

func (n *Node) stopped(format string, args ...any) error {
	return Stopped{fmt.Errorf("site %q %w", n.cfg.Name, fmt.Errorf(format, args...))}
}

// Done is closed once the node has stopped, and has let go of its port and its directory.
func (n *Node) Done() <-chan struct{} { return n.done }

// Err is nil until the node stops.
func (n *Node) Err() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.err
}

// Close calls closeProcesses, which must not block, ends any process that is left, leaves the view and stops.
// If it cannot leave in time it stops all the same, and returns why. It must be called only once.
func (n *Node) Close(closeProcesses func()) error {
	n.mu.Lock()
	n.closing = true
	running, ready := n.err == nil, n.life.ready
	n.mu.Unlock()
	n.Pause(false)

	limit := closeWithin + n.cfg.FailAfter
	flushLimit := limit
	closeProcesses()
	if now, ok := n.enter(); ok {
		n.takeRequests()
		// The others will see these leave in good order, and take that to mean that they have stopped using their locks.
		// So they are told now, and not only once the exit is done, which a cut could delay.
		n.tellQuorum(now)
		for number, p := range n.life.processes {
			p.dismissed = true
			n.life.engine.Submit(number, &port.Exit{})
		}
		if n.life.engine.AwaitsStranger() {
			flushLimit += engine.StrangerWait(n.cfg.FailAfter) // casts may be queued behind one to it
		}
		n.exit(now)
	}
	ctx, cancel := n.patience(flushLimit)
	if !ready {
		cancel() // nothing of theirs has left the site
	}
	flushErr := n.await(ctx, func() bool { return len(n.life.processes) == 0 }) // stop ends the rest
	cancel()

	if now, ok := n.enter(); ok {
		if n.life.heldBack {
			n.stop(n.stopped("was closed"), false) // no other site has heard from it
		} else {
			n.life.engine.Leave(now)
		}
		n.exit(now)
	}
	ctx, cancel = n.patience(limit)
	defer cancel()
	err := n.await(ctx, func() bool { return n.err != nil })
	n.mu.Lock()
	waiting, stuck := errors.AsType[*Waiting](err)
	if stuck = stuck && running && n.life.view.ID > 0; stuck {
		n.log.Warn("stopped without leaving the view", zap.String("reason", waiting.Explanation))
	}
	n.stop(n.stopped("was closed"), false)
	n.mu.Unlock()
	<-n.done
	if stuck {
		return fmt.Errorf("isis: site %q stopped without leaving the view, so the others will take it for failed: %s",
			n.cfg.Name, waiting.Explanation)
	}
	if waiting, ok := errors.AsType[*Waiting](flushErr); ok && ready {
		return fmt.Errorf("isis: site %q closed before its processes had finished, so their last casts may be lost: %s",
			n.cfg.Name, waiting.Explanation)
	}
	return nil
}

// patience bounds a phase of Close. It runs out early at a site that has been without a majority for FailAfter.
func (n *Node) patience(limit time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	go func() {
		defer cancel()
		for ctx.Err() == nil {
			var hopeless <-chan time.Time
			n.mu.Lock()
			changed := n.changed.Next()
			if n.life.state != engine.Primary {
				hopeless = time.After(n.life.since.Add(n.cfg.FailAfter).Sub(n.now()))
			}
			n.mu.Unlock()
			select {
			case <-hopeless:
				return
			case <-changed:
			case <-ctx.Done():
			}
		}
	}()
	return ctx, cancel
}

// Crash stops the node without a word to the others.
func (n *Node) Crash() {
	n.mu.Lock()
	n.stop(n.stopped("crashed"), false)
	n.mu.Unlock()
	<-n.done
}

// Pause freezes or thaws the node, for tests.
func (n *Node) Pause(paused bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.paused = paused
	n.thawed.Broadcast()
}

// stop is called under the lock. With lastWords, the frames that are queued still go out.
func (n *Node) stop(cause error, lastWords bool) {
	if n.err != nil {
		return
	}
	n.err = cause
	if n.closing || !lastWords {
		n.log.Info("site stopped", zap.String("reason", cause.Error()))
	} else {
		n.log.Error("site stopped", zap.String("reason", cause.Error()))
	}
	n.listener.Close() // first, so that the redials which follow are refused
	for _, p := range n.life.peers {
		for _, l := range p.links {
			if lastWords {
				l.writer.Finish()
			} else {
				l.writer.Close()
			}
		}
	}
	n.life.endProcesses(port.SiteClosed, cause.Error())
	n.cancel()
	n.wakes.signal.send()
	n.thawed.Broadcast()
	n.changed.Fire()
}

func (n *Node) cleanUp() {
	<-n.ctx.Done()
	n.pool.Close()
	n.workers.Wait()
	n.closeDisk()
	n.logQueue.Close()
	close(n.done)
}
