package isis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/audit"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/node"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/views"
)

// Site is one running member of a cluster. It outlives an exclusion: its processes end with [ErrExcluded], it rejoins
// by itself, and new processes can attach at once. It is safe for concurrent use.
type Site struct {
	siteSeam
	stallAfter time.Duration
	auditor    *audit.Auditor // nil outside package isistest

	mu        sync.Mutex
	processes []*Process // some may have retired
	pruneAt   int
	closed    bool
}

// Start is [Open] and then [Site.Ready]: it returns once the site is in a site view. The context bounds the wait only.
// If it ends first, the site is closed, and the error says what it was waiting for.
func Start(ctx context.Context, cfg Config) (*Site, error) {
	s, err := openSite(ctx, cfg)
	if err != nil {
		return nil, err
	}
	if err := s.Ready(ctx); err != nil {
		_ = s.Close() // the wait's error is the one to tell
		return nil, err
	}
	return s, nil
}

// Open starts a site and returns while it is still joining, so that the caller can watch its Status, or force a primary.
func Open(cfg Config) (*Site, error) { return openSite(context.Background(), cfg) }

func openSite(ctx context.Context, cfg Config) (*Site, error) {
	if cfg.StallAfter < 0 {
		return nil, fmt.Errorf("isis: Config.StallAfter: %v is negative; use 0 for the default of %v", cfg.StallAfter, defaultHandlerLimit)
	}
	n, err := node.Open(ctx, node.Config{
		Name: cfg.Name, Cluster: cfg.Cluster, Listen: cfg.Listen, Advertise: cfg.Advertise, Seeds: cfg.Seeds,
		Expect: cfg.Expect, FailAfter: cfg.FailAfter, Secret: cfg.Secret, AcceptSecret: cfg.AcceptSecret,
		Level: int(cfg.Level), RefusedAfter: cfg.RefusedAfter, Insecure: cfg.Insecure, DataDir: cfg.DataDir,
		Logger: cfg.Logger, Slog: cfg.Slog, Network: seam.Network(cfg.configSeam), Count: countMessages,
	})
	if err != nil {
		return nil, err
	}
	stallAfter := cmp.Or(cfg.StallAfter, defaultHandlerLimit)
	return &Site{siteSeam: seam.NewSite(n), stallAfter: stallAfter, auditor: seam.Auditor(cfg.configSeam)}, nil
}

func (s *Site) node() *node.Node { return seam.Node(s) }

// siteError makes the node's errors match this package's.
func siteError(err error) error {
	if _, ok := errors.AsType[node.Stopped](err); ok {
		return fmt.Errorf("%w: %w", ErrClosed, err)
	}
	if _, ok := errors.AsType[*node.Waiting](err); ok {
		return fmt.Errorf("%w: %w", ErrNoQuorum, err)
	}
	return err
}

// Ready waits until the site is in a site view and has a majority, whether at its start, in a stall or after an
// exclusion. If the context ends first, the error matches [ErrNoQuorum] too, and says what the site is waiting for.
func (s *Site) Ready(ctx context.Context) error { return siteError(s.node().Ready(ctx)) }

// Addr is the advertised address, which other sites can take as a seed.
func (s *Site) Addr() string { return s.node().Addr() }

// Attach adds a process. It never waits: while the site is joining or rejoining, the process's requests do.
func (s *Site) Attach(name string, opts ...ProcessOption) (*Process, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	attach := func(c port.Client) (port.Host, error) {
		host, err := s.node().Attach(name, c)
		return host, siteError(err)
	}
	p, err := newProcess(name, attach, append([]ProcessOption{StallAfter(s.stallAfter)}, opts...))
	if err != nil {
		return nil, err
	}
	if len(s.processes) >= s.pruneAt {
		s.processes = slices.DeleteFunc(s.processes, func(p *Process) bool { return isClosed(p.retired) })
		s.pruneAt = 2*len(s.processes) + 1
	}
	s.processes = append(s.processes, p)
	return p, nil
}

// SetSecrets replaces Config.Secret and Config.AcceptSecret at a running site, and makes its connections afresh. No
// message is lost and no view changes, as long as each site accepts the secret of every other.
func (s *Site) SetSecrets(secret, accept []byte) error {
	return siteError(s.node().SetSecrets(secret, accept))
}

// PlanForce says what [Site.ForcePrimary] would do now and what that may lose, or why it would refuse. It changes nothing.
func (s *Site) PlanForce() (ForcePlan, error) {
	plan, err := s.node().PlanForce()
	return ForcePlan{Keep: plan.Keep, Abandon: plan.Abandon, Warning: plan.Warning}, s.forceError(err)
}

// ForcePrimary makes the sites that this one reaches a new primary, without a majority, and waits until they are. It
// is for an operator who knows that the other sites are gone for good: if they are only cut off, there are then two
// clusters, and the abandoned sites are refused ever after. It does nothing if the plan is out of date.
func (s *Site) ForcePrimary(ctx context.Context, plan ForcePlan) error {
	return s.forceError(s.node().Force(ctx, views.Plan{Keep: plan.Keep, Abandon: plan.Abandon}))
}

func (s *Site) forceError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("isis: forcing a primary at site %q: %w", s.node().Name(), siteError(err))
}

// Done is closed when the site has stopped for good: it was closed, the cluster refused it, or its disk failed.
func (s *Site) Done() <-chan struct{} { return s.node().Done() }

// Err is nil while the site runs. Afterwards it matches [ErrClosed], and says why the site stopped.
func (s *Site) Err() error { return siteError(s.node().Err()) }

// Close closes the site's processes, after all their earlier casts, and leaves the site view. Each of the two may take
// 3 seconds beyond FailAfter, and a site without a majority gives up after FailAfter. The site stops in any case: an
// error means that the last casts may be lost, or that the others will take it for failed. Close then waits up to 5
// seconds for running handlers. A cast to a process whose site has yet to join adds its own wait, as [Process.Monitor]
// gives it. Closing a site that has stopped returns nil.
func (s *Site) Close() error {
	s.mu.Lock()
	again := s.closed
	s.closed = true
	s.mu.Unlock()
	if again {
		<-s.Done()
		return nil
	}
	var processes []*Process
	err := s.node().Close(func() {
		s.mu.Lock()
		processes, s.processes = s.processes, nil
		s.mu.Unlock()
		ended, cancel := context.WithCancel(context.Background())
		cancel()
		for _, p := range processes {
			_ = p.shutdown(ended) // only asks; the node waits for all at once
		}
	})
	ctx, cancel := context.WithTimeout(context.Background(), processCloseLimit)
	defer cancel()
	for _, p := range processes {
		p.wait(ctx)
	}
	return err
}
