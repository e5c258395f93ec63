package isis_test

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
)

var errOwn = errors.New("serve's own error")

// life is one call of serve.
type life struct {
	ctx     context.Context
	process *isis.Process
}

// runIdle runs a serve that reports each of its calls, and returns result when its context ends.
func runIdle(ctx context.Context, h isis.Host, result error) (lives <-chan life, wait func() error) {
	each := make(chan life, 10)
	return each, inBackground(func() error {
		return h.Run(ctx, "p", func(ctx context.Context, p *isis.Process) error {
			each <- life{ctx, p}
			<-ctx.Done()
			return result
		})
	})
}

func TestRunOutlastsExclusionAndEviction(t *testing.T) {
	for _, result := range []error{nil, errOwn} {
		inWorld(t, 3, false, func(t *testing.T, w *world) {
			hang := isis.OnDirect(func(ctx context.Context, _ *isis.Message) { <-ctx.Done() })
			causes := make(chan error, 10)
			h := isis.On(w.Site(0), hang, isis.StallAfter(time.Second)).OnRetry(func(cause error) { causes <- cause })
			ctx, stop := context.WithCancel(w.ctx)
			lives, wait := runIdle(ctx, h, result)

			excluded := <-lives
			w.Partition(0)
			w.Settle()
			w.Heal()
			evicted := <-lives
			w.is(context.Cause(excluded.ctx), isis.ErrExcluded)
			w.is(<-causes, isis.ErrExcluded)

			w.ok(evicted.process.CBCast(w.ctx, isis.ToProcess(evicted.process.ID()), nil))
			last := <-lives
			w.is(context.Cause(evicted.ctx), isis.ErrSlowConsumer)
			w.is(<-causes, isis.ErrSlowConsumer)

			stop()
			w.is(wait(), context.Canceled)
			w.is(last.process.Err(), isis.ErrClosed)
		})
	}
}

func TestRunReturnsWhatServeDoes(t *testing.T) {
	inWorld(t, 1, false, func(t *testing.T, w *world) {
		for _, result := range []error{nil, errOwn, isis.ErrNoGroup} {
			for _, closes := range []bool{false, true} {
				var seen []life
				err := isis.On(w.Site(0)).Run(w.ctx, "p", func(ctx context.Context, p *isis.Process) error {
					if seen = append(seen, life{ctx, p}); closes {
						w.ok(p.Close())
					}
					return result
				})
				if err != result || len(seen) != 1 || seen[0].ctx.Err() == nil || seen[0].process.Err() == nil {
					t.Errorf("serve returned %v, closing: %v; Run returned %v after %d calls", result, closes, err, len(seen))
				}
			}
		}
	})
}

func TestRunSaysThatTheLastCastsMayBeLost(t *testing.T) {
	inWorld(t, 3, false, func(t *testing.T, w *world) {
		w.member(1, "m", isis.Handler{})
		w.Partition(0)
		w.is(isis.On(w.Site(0)).Run(w.ctx, "p", func(ctx context.Context, p *isis.Process) error {
			return p.ABCast(ctx, isis.To("g"), nil)
		}), isis.ErrIndeterminate)
	})
}

func TestProcessOutlivesRunsContext(t *testing.T) {
	inWorld(t, 1, false, func(t *testing.T, w *world) {
		ctx, stop := context.WithCancel(w.ctx)
		w.is(isis.On(w.Site(0)).Run(ctx, "p", func(ctx context.Context, p *isis.Process) error {
			g := w.join(p, "g", isis.Handler{})
			stop()
			<-ctx.Done()
			w.ok(g.Leave(w.ctx))
			return errOwn
		}), context.Canceled, errOwn)

		lives, wait := runIdle(ctx, isis.On(w.Site(0)), nil)
		if w.is(wait(), context.Canceled); len(lives) > 0 {
			t.Error("serve was called with a context that had ended")
		}
	})
}

func TestRunEndsWithItsSite(t *testing.T) {
	inWorld(t, 3, false, func(t *testing.T, w *world) {
		for site, end := range []func(){func() { w.ok(w.Site(0).Close()) }, func() { w.Crash(1) }} {
			lives, wait := runIdle(w.ctx, isis.On(w.Site(site)), nil)
			<-lives
			end()
			if w.is(wait(), isis.ErrClosed); w.ctx.Err() != nil {
				t.Errorf("Run outlived site %d", site)
			}
		}
	})
}

func TestRunBacksOffUntilAProcessLasts(t *testing.T) {
	inWorld(t, 1, false, func(t *testing.T, w *world) {
		var pauses []time.Duration
		ended := time.Now()
		w.ok(isis.On(w.Site(0)).Run(w.ctx, "p", func(_ context.Context, p *isis.Process) error {
			switch pauses = append(pauses, time.Since(ended)); len(pauses) {
			case 20:
				time.Sleep(time.Second)
			case 21:
				return nil
			}
			w.ok(p.Close())
			ended = time.Now()
			return p.Err()
		}))
		const short = 15 * time.Millisecond
		if len(pauses) != 21 || pauses[1] > short || pauses[20] > short ||
			pauses[19] < 500*time.Millisecond || pauses[19] > 1500*time.Millisecond {
			t.Errorf("the pauses were %v", pauses)
		}
	})
}

func TestRunRefusesWhatCanNeverWork(t *testing.T) {
	inWorld(t, 1, false, func(t *testing.T, w *world) {
		serve := func(context.Context, *isis.Process) error { return nil }
		on, via := isis.On(w.Site(0)), isis.Via("no-such-socket")
		for want, err := range map[string]error{
			"On or Via":        isis.Host{}.OnRetry(func(error) {}).Run(w.ctx, "p", serve),
			"needs a site":     isis.On(nil).Run(w.ctx, "p", serve),
			"needs the path":   isis.Via("").Run(w.ctx, "p", serve),
			"cannot reach":     isis.Via(strings.Repeat("s", 500)).Run(w.ctx, "p", serve),
			"needs a name":     via.Run(w.ctx, "", serve),
			"too large":        on.Run(w.ctx, strings.Repeat("p", 500), serve),
			"StallAfter":       isis.Via("no-such-socket", isis.StallAfter(-1)).Run(w.ctx, "p", serve),
			"needs a function": on.Run(w.ctx, "p", nil),
		} {
			if err == nil || !strings.Contains(err.Error(), want) || w.ctx.Err() != nil {
				t.Errorf("got %v, want %q at once", err, want)
			}
		}
	})
}

func TestRunSaysWhyItNeverAttached(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		_, wait := runIdle(ctx, isis.Via("no-such-socket"), nil)
		if err := wait(); !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "no-such-socket") {
			t.Errorf("Run returned %v", err)
		}
	})
}

func TestRunWaitsForItsDaemonAndOutlastsIt(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	w := &world{t: t, ctx: ctx}
	site, err := isis.Start(ctx, isis.Config{})
	w.ok(err)
	defer func() { _ = site.Close() }()
	dir, err := os.MkdirTemp("", "isis") // t.TempDir may be too long for a socket's path
	w.ok(err)
	defer func() { _ = os.RemoveAll(dir) }()
	path, causes := filepath.Join(dir, "socket"), make(chan error, 1000)
	lives, wait := runIdle(ctx, isis.Via(path).OnRetry(func(cause error) { causes <- cause }), nil)

	for range 2 {
		for cause := <-causes; !strings.Contains(cause.Error(), "cannot reach isisd"); {
			cause = <-causes
		}
		listener, err := net.Listen("unix", path)
		w.ok(err)
		conn, err := listener.Accept()
		w.ok(err)
		go serveClient(site, conn)
		served := <-lives
		w.ok(errors.Join(listener.Close(), conn.Close()))
		<-served.ctx.Done()
		w.is(context.Cause(served.ctx), isis.ErrClosed)
	}
	stop()
	w.is(wait(), context.Canceled)
}
