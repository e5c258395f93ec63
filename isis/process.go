package isis

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/internal/site/seam"
)

const (
	defaultHandlerLimit = 10 * time.Second
	// processCloseLimit bounds Close, which a stalled site or a hung handler would otherwise hold for ever.
	processCloseLimit = 5 * time.Second
)

// Process is one participant: it joins groups, casts and calls, and has one ordered stream of deliveries. It comes from
// [Site.Attach] or [Dial]. Its methods may be called from any goroutine, and from its own handlers.
type Process struct {
	processSeam
	id        ProcessID
	settings  processSettings
	ctx       context.Context // handed to handlers; ends with the process
	cancel    context.CancelCauseFunc
	stopped   atomic.Bool   // err != nil, for the dispatcher to read between messages
	exited    chan struct{} // the site has sent its last event
	retired   chan struct{} // every goroutine has returned
	hangUp    func()        // ends the connection of a dialled process
	oldDaemon bool          // it is dialled, and the daemon knows nothing of sequenced casts

	dispatcher dispatcher
	watchdog   watchdog

	// mu guards what follows. The site takes it to hand over events, so no code of the user's runs under it.
	mu           sync.Mutex
	host         port.Host
	err          error
	exitErr      error // why Close could not take effect in good order
	closedByUser bool  // err comes from a call of Close
	goroutines   int
	stall        string      // why the site is stalled, if it is
	stallNews    pulse.Pulse // fires when the site stalls or resumes, and when the process ends
	out          outbox
	in           inbox
	directory    lookups
	calls        pendingCalls
	receipts     receipts
	groups       map[string]*Group // from Join until the site has removed the member
	transfers    []*transfer       // into this process
	watchers     map[string][]*watcher
	monitors     map[ProcessID][]*monitor
}

func newProcess(name string, attach func(port.Client) (port.Host, error), opts []ProcessOption) (*Process, error) {
	settings, err := newProcessSettings(name, opts)
	if err != nil {
		return nil, err
	}
	p := &Process{
		settings:  settings,
		exited:    make(chan struct{}),
		retired:   make(chan struct{}),
		in:        inbox{ready: make(chan struct{}, 1)},
		directory: lookups{known: map[string]*port.Found{}},
		calls:     newPendingCalls(),
		groups:    map[string]*Group{},
		watchers:  map[string][]*watcher{},
		monitors:  map[ProcessID][]*monitor{},
	}
	p.processSeam = seam.NewProcess(p.fail)
	p.ctx, p.cancel = context.WithCancelCause(context.WithValue(context.Background(), handlerKey{}, p))
	host, err := attach((*siteClient)(p))
	if err != nil {
		p.cancel(err)
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.host, p.id = host, publicID(host.ID())
	p.spawn(p.runHandlers)
	return p, nil
}

// ID identifies the process in messages and views.
func (p *Process) ID() ProcessID { return p.id }

// Done is closed when the process is closed, excluded or evicted. Deliveries that were not yet handled are dropped,
// but one handler may still be running.
func (p *Process) Done() <-chan struct{} { return p.ctx.Done() }

// Err is nil until Done is closed, and then matches [ErrClosed], [ErrExcluded] or [ErrSlowConsumer].
func (p *Process) Err() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.err
}

// Quorum tells whether the process can count on progress. The error is nil while its site has a majority, matches
// [ErrNoQuorum] while the site is stalled, and is Err once the process has ended. The channel is closed when the
// answer changes, and stays closed at the end.
//
// A site notices a cut only after its FailAfter, so nil does not prove that the others still count this process in.
func (p *Process) Quorum() (changed <-chan struct{}, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.err != nil:
		return p.Done(), p.err
	case p.stall != "":
		return p.stallNews.Next(), fmt.Errorf("%w: %s", ErrNoQuorum, p.stall)
	}
	return p.stallNews.Next(), nil
}

// FailAfter is the [Config.FailAfter] of the process's site: about how long after a cut [Process.Quorum] may still give
// nil. It is 0 if the site is an isisd too old to say.
func (p *Process) FailAfter() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.host.FailAfter()
}

// Close leaves every group and ends the process, after all its earlier casts. Deliveries that were not yet handled are
// dropped: [Group.Leave] first to get them. Unless a handler calls it, Close waits for the running handler to return.
//
// It waits 5 seconds at most. An error means that the earlier casts may not have got through.
func (p *Process) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), processCloseLimit)
	defer cancel()
	p.mu.Lock()
	p.closedByUser = p.closedByUser || p.err == nil
	p.mu.Unlock()
	err := p.shutdown(ctx)
	if p.hangUp != nil {
		p.hangUp()
	}
	p.wait(ctx)
	return err
}

// shutdown asks the site to end the process, and waits until it has.
func (p *Process) shutdown(ctx context.Context) error {
	p.mu.Lock()
	p.exit(false, fmt.Errorf("%w: process %s was closed", ErrClosed, p.id))
	p.mu.Unlock()
	select {
	case <-p.exited:
	case <-ctx.Done():
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if isClosed(p.exited) {
		return p.exitErr
	}
	return indeterminate(p.blameStall(fmt.Errorf("isis: closing process %s: %w", p.id, ctx.Err())))
}

// wait returns once the goroutines of a process that has ended are gone, unless one is known to be stuck or is the caller.
func (p *Process) wait(ctx context.Context) {
	if p.watchdog.evicted.Load() || p.dispatcher.isCaller() {
		return
	}
	select {
	case <-p.retired:
	case <-ctx.Done():
	}
}

func (p *Process) fail() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.exit(true, fmt.Errorf("%w: process %s has failed", ErrClosed, p.id))
}

// exit ends the process from this side. It needs mu.
func (p *Process) exit(failed bool, cause error) {
	p.request(&port.Exit{Failed: failed})
	p.end(cause)
}

// end keeps the first cause, and lets go of all that the process held. It needs mu.
func (p *Process) end(cause error) {
	if p.err != nil {
		return
	}
	p.err = cause
	p.stopped.Store(true)
	p.cancel(cause)
	p.stallNews.Fire()
	p.watchdog.stop()
	p.in.stop()
	p.out.seal()
	p.out.buf, p.out.buffers.open = nil, nil
	clear(p.groups)
	clear(p.watchers)
	clear(p.monitors)
	p.transfers = nil
}

// spawn starts a goroutine that wait waits for. It needs mu.
func (p *Process) spawn(f func()) {
	p.goroutines++
	go func() {
		defer func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			if p.goroutines--; p.goroutines == 0 {
				close(p.retired)
			}
		}()
		f()
	}()
}
