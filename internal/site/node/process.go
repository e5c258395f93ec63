package node

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// process is a client's place at the site.
type process struct {
	id     ids.ProcessID
	client port.Client
	wakes  *wakes
	woken  atomic.Bool // it is in wakes

	failAfter time.Duration

	events    []port.Event // of the present step
	ended     bool
	dismissed bool // the site submitted its Exit, because it is closing
}

// wakes lists the processes that have requests. It has a lock of its own, since Wake may be called under the node's.
type wakes struct {
	signal signal
	any    atomic.Bool

	mu          sync.Mutex
	list, spare []*process
}

func (p *process) ID() ids.ProcessID { return p.id }

func (p *process) FailAfter() time.Duration { return p.failAfter }

func (p *process) Wake() {
	if p.woken.Swap(true) {
		return
	}
	w := p.wakes
	w.mu.Lock()
	w.list = append(w.list, p)
	w.any.Store(true)
	w.mu.Unlock()
	w.signal.send()
}

// take returns a list that is valid until the next call.
func (w *wakes) take() []*process {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.any.Store(false)
	w.list, w.spare = w.spare[:0], w.list
	return w.spare
}

// Attach adds a process. It never waits: while the site is joining, the process's requests do.
func (n *Node) Attach(name string, c port.Client) (port.Host, error) {
	if name == "" || len(name) > ids.MaxName {
		return nil, fmt.Errorf("isis: the name of a process has 1 to %d bytes, not %d", ids.MaxName, len(name))
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.err != nil {
		return nil, n.err
	}
	if n.closing {
		return nil, n.stopped("is closing")
	}
	p := &process{id: n.life.engine.Attach(name), client: c, wakes: &n.wakes, failAfter: n.cfg.FailAfter}
	n.life.processes[p.id.Number] = p
	if !n.life.serving() {
		n.life.stallReason = n.explain(n.now())
		c.Receive([]port.Event{&port.Stalled{Reason: n.life.stallReason}})
	}
	return p, nil
}

func (n *Node) takeRequests() {
	if !n.wakes.any.Load() {
		return
	}
	woken := n.wakes.take()
	for _, p := range woken {
		p.woken.Store(false)
		if p.ended {
			continue
		}
		n.requests = p.client.Take(n.requests[:0])
		for _, r := range n.requests {
			if cast, ok := r.(*port.Cast); ok {
				n.counters.Casts += uint64(n.cfg.Count(cast.Payload))
			}
			n.life.engine.Submit(p.id.Number, r)
		}
		clear(n.requests)
	}
	clear(woken)
}

// notify gives each process all its events in one call.
func (n *Node) notify(notices []port.Notice) {
	var p *process
	for _, notice := range notices {
		if p == nil || p.id.Number != notice.To {
			if p = n.life.processes[notice.To]; p == nil {
				continue
			}
		}
		switch event := notice.Event.(type) {
		case *port.Delivery:
			n.counters.Deliveries += uint64(n.cfg.Count(event.Payload))
		case *port.Ended:
			if p.dismissed {
				notice.Event = &port.Ended{Cause: port.SiteClosed, Detail: n.stopped("was closed").Error()}
			}
			p.ended = true
			delete(n.life.processes, notice.To)
			if n.closing {
				n.changed.Fire()
			}
		}
		if len(p.events) == 0 {
			n.notified = append(n.notified, p)
		}
		p.events = append(p.events, notice.Event)
	}
	for _, p := range n.notified {
		p.client.Receive(p.events)
		clear(p.events)
		p.events = p.events[:0]
	}
	clear(n.notified)
	n.notified = n.notified[:0]
}

func (l *life) tellAll(event port.Event) {
	for _, p := range l.processes {
		p.client.Receive([]port.Event{event})
	}
}

func (l *life) endProcesses(cause port.Cause, detail string) {
	l.tellAll(&port.Ended{Cause: cause, Detail: detail})
	for _, p := range l.processes {
		p.ended = true
	}
	clear(l.processes)
}

// tellQuorum keeps the processes' account of a stall up to date.
func (n *Node) tellQuorum(now ids.Time) {
	reason := ""
	if !n.life.serving() {
		reason = n.explain(now)
	} else if n.closing {
		reason = n.stopped("is closing").Error()
	}
	if reason != n.life.stallReason {
		n.life.stallReason = reason
		n.life.tellAll(&port.Stalled{Reason: reason})
	}
}
