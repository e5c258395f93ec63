package isis

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/isis-go/toolkit/internal/port"
)

type watcher struct {
	handler func(context.Context, View)
	stopped atomic.Bool

	// Under the process's mu.
	started bool
	last    *port.View
}

// Watch follows a group's membership without joining it. The handler runs among the process's other handlers, first
// with the present view and then with each later one. A view with no members means that the group does not exist, and
// the watch goes on into its next epoch. Once stop has returned, the handler is not scheduled again.
func (p *Process) Watch(group string, handler func(ctx context.Context, v View)) (stop func(), err error) {
	if err := checkName("group", group); err != nil {
		return nil, err
	}
	if handler == nil {
		return nil, errors.New("isis: Watch needs a handler")
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.mayFollow("groups", len(p.watchers)); err != nil {
		return nil, err
	}
	w := &watcher{handler: handler}
	p.watchers[group] = append(p.watchers[group], w)
	// Views of the group may still be on their way for an earlier watch that was stopped, with a gap after them. The
	// site answers this lookup after those, so the new watcher ignores views until then.
	p.lookUp(group, func(*port.Found) { w.started = true })
	p.request(&port.Watch{Group: group})
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if !w.stopped.Swap(true) && unfollow(p.watchers, group, w) {
			p.request(&port.Unwatch{Group: group})
		}
	}, nil
}

func (p *Process) notifyWatchers(v *port.View) {
	for _, w := range p.watchers[v.Group] {
		// The site repeats the present view for each new watcher.
		repeated := w.last != nil && (transferAt(w.last) == transferAt(v) || len(w.last.Members)+len(v.Members) == 0)
		if !w.started || repeated {
			continue
		}
		w.last = v
		p.queue(func() {
			if !w.stopped.Load() {
				w.handler(p.ctx, publicView(v))
			}
		})
	}
}

type monitor struct {
	handler func(context.Context)
	stopped atomic.Bool
}

// Monitor runs the handler once, among the process's other handlers, when the target has failed or closed, or soon if
// it has already. Nothing is delivered from the target after that. Once stop has returned, the handler is not scheduled.
//
// A target whose site has yet to join is given 2.25 times FailAfter for that, and has then failed.
func (p *Process) Monitor(target ProcessID, handler func(ctx context.Context)) (stop func(), err error) {
	if target.IsZero() || handler == nil {
		return nil, errors.New("isis: Monitor needs a process and a handler")
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.mayFollow("processes", len(p.monitors)); err != nil {
		return nil, err
	}
	m := &monitor{handler: handler}
	if len(p.monitors[target]) == 0 {
		p.request(&port.Monitor{Process: target.raw()})
	}
	p.monitors[target] = append(p.monitors[target], m)
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		m.stopped.Store(true)
		unfollow(p.monitors, target, m)
	}, nil
}

func (p *Process) notifyMonitors(e *port.Departed) {
	if len(p.monitors) == 0 {
		return
	}
	gone := publicIDs(e.Processes)
	if len(e.Sites) > 0 {
		for target := range p.monitors {
			if slices.Contains(e.Sites, target.raw().Site) {
				gone = append(gone, target)
			}
		}
		slices.SortFunc(gone, ProcessID.Compare) // the same order at every process
	}
	for _, target := range gone {
		for _, m := range p.monitors[target] {
			p.queue(func() {
				if !m.stopped.Load() {
					m.handler(p.ctx)
				}
			})
		}
		delete(p.monitors, target)
	}
}

func (p *Process) mayFollow(what string, following int) error {
	if p.err != nil {
		return p.err
	}
	if following >= maxPending {
		return fmt.Errorf("%w: process %s follows %d %s, which is the limit", ErrBackpressure, p.id, following, what)
	}
	return p.reserveRequest()
}

// unfollow removes a follower, and reports whether the key has none left.
func unfollow[K, F comparable](followers map[K][]F, key K, follower F) bool {
	rest := slices.DeleteFunc(followers[key], func(f F) bool { return f == follower })
	if len(rest) == 0 {
		delete(followers, key)
		return true
	}
	followers[key] = rest
	return false
}
