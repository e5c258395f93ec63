package isis

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/isis-go/toolkit/internal/audit"
)

// The bounds of Run's pause, before it is spread at random by half either way.
const (
	shortestPause = 10 * time.Millisecond
	longestPause  = time.Second
)

// Host is where a program attaches its processes: an embedded site, from [On], or a daemon, from [Via]. A process that
// has ended never comes back, so a program that should outlast one does its work in [Host.Run]. A Host holds nothing
// that needs closing, and any number of Runs may share it.
type Host struct{ hosting *hosting }

type hosting struct {
	daemon  bool   // from Via
	address string // of the daemon
	site    *Site
	opts    []ProcessOption
	onRetry func(error)
}

// On is the Host whose processes come from [Site.Attach].
func On(site *Site, opts ...ProcessOption) Host {
	return Host{&hosting{site: site, opts: slices.Clone(opts)}}
}

// Via is the Host whose processes come from [Dial], with the path of a daemon's socket. The daemon need not be up yet.
func Via(address string, opts ...ProcessOption) Host {
	return Host{&hosting{daemon: true, address: address, opts: slices.Clone(opts)}}
}

// OnRetry returns a Host like h, whose Run calls report before each pause. The cause is why it could not attach, or why
// the process ended. Run itself is silent, so this is how to learn that a daemon is down. A report that h already has
// is called too.
func (h Host) OnRetry(report func(cause error)) Host {
	if h.hosting == nil || report == nil {
		return h
	}
	with := *h.hosting
	with.onRetry = func(cause error) {
		h.hosting.report(cause)
		report(cause)
	}
	return Host{&with}
}

// Run attaches a process, calls serve with it, and closes it once serve has returned. The context that serve is given
// ends with ctx or with the process, and [context.Cause] tells which. The process outlives ctx, so serve can still
// leave in good order.
//
// If the process ended under serve (its site was excluded, it was evicted, or its daemon went away), Run drops what
// serve returned and starts again with a new process, which is in no group. It also keeps trying while a daemon cannot
// be reached. The pause between tries grows from 10 ms to about a second. To start again of its own accord, serve
// closes the process and returns its Err.
//
// Run returns:
//   - what serve returned, if the process did not end under it; in place of nil, any error from closing the process;
//   - an error that matches ctx.Err(), once ctx has ended and serve has returned;
//   - an error that matches [ErrClosed], once an embedded site has stopped for good;
//   - an error at once, if no try could succeed: the name or an option is bad, or the Host is not from On or Via.
func (h Host) Run(ctx context.Context, name string, serve func(ctx context.Context, p *Process) error) error {
	if err := h.hosting.check(name); err != nil {
		return err
	}
	if serve == nil {
		return errors.New("isis: Run needs a function to call")
	}
	if site := h.hosting.site; site != nil {
		ctx = audit.With(ctx, site.auditor)
	}
	// The pause is random, so that joiners who found only each other in a group, and no state, do not meet again.
	pause := backoff.NewExponentialBackOff(backoff.WithInitialInterval(shortestPause),
		backoff.WithMaxInterval(longestPause), backoff.WithMaxElapsedTime(0))
	var err error
	for ctx.Err() == nil {
		var p *Process
		var again bool
		if p, err = h.hosting.attach(ctx, name); err != nil {
			again = h.hosting.mayRecover(err)
		} else {
			attached := time.Now()
			again, err = serveOnce(ctx, p, serve)
			if time.Since(attached) >= longestPause {
				pause.Reset()
			}
		}
		if ctx.Err() != nil {
			break
		}
		if !again {
			return err
		}
		h.hosting.report(err)
		select {
		case <-time.After(pause.NextBackOff()):
		case <-ctx.Done():
		}
	}
	switch {
	case err == nil:
		return ctx.Err()
	case errors.Is(err, ctx.Err()):
		return err
	}
	return fmt.Errorf("%w (%w)", err, ctx.Err())
}

// serveOnce reports whether another process should take the place of p, which it closes.
func serveOnce(ctx context.Context, p *Process, serve func(context.Context, *Process) error) (again bool, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	context.AfterFunc(p.ctx, func() { cancel(context.Cause(p.ctx)) })
	defer func() {
		cancel(nil)
		if closeErr := p.Close(); err == nil {
			err = closeErr
		}
	}()
	err = serve(ctx, p)

	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.err == nil:
		return false, err
	case p.closedByUser:
		// A serve that merely defers Close has finished. One that reports the closing wants a new process.
		return errors.Is(err, ErrClosed) || errors.Is(err, context.Canceled), err
	}
	return true, p.err
}

// check finds the mistakes that no later try would mend.
func (h *hosting) check(name string) error {
	switch {
	case h == nil:
		return errors.New("isis: a Host must come from On or Via")
	case h.daemon && h.address == "":
		return errors.New("isis: Via needs the path of the daemon's socket")
	case !h.daemon && h.site == nil:
		return errors.New("isis: On needs a site")
	}
	_, err := newProcessSettings(name, h.opts)
	return err
}

func (h *hosting) attach(ctx context.Context, name string) (*Process, error) {
	if h.daemon {
		return Dial(ctx, h.address, name, h.opts...)
	}
	return h.site.Attach(name, h.opts...)
}

// mayRecover tells whether attach can succeed after this error. A daemon may be started again, whereas a Site refuses
// only once it has stopped for good. EINVAL means that the path is too long to be a socket's.
func (h *hosting) mayRecover(err error) bool { return h.daemon && !errors.Is(err, syscall.EINVAL) }

func (h *hosting) report(cause error) {
	if h.onRetry != nil {
		h.onRetry(cause)
	}
}
