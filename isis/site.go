package isis

import (
	"context"
	"errors"
)

var errNoRuntime = errors.New("isis: the runtime is not written yet")

// Site is one running member of a cluster. It outlives an exclusion: its processes end with [ErrExcluded], and it
// rejoins by itself. It is safe for concurrent use.
type Site struct{}

// Start is [Open] and then [Site.Ready]. The context bounds the wait only.
func Start(ctx context.Context, cfg Config) (*Site, error) { return nil, errNoRuntime }

// Open starts a site and returns at once, while it is still joining.
func Open(cfg Config) (*Site, error) { return nil, errNoRuntime }

// Ready waits until the site is in a site view with a majority.
func (s *Site) Ready(ctx context.Context) error { return errNoRuntime }

// Addr is the advertised address.
func (s *Site) Addr() string { return "" }

// Attach adds a process. It never waits: while the site is joining or rejoining, the process's requests do.
func (s *Site) Attach(name string, opts ...ProcessOption) (*Process, error) { return nil, errNoRuntime }

// Status takes a snapshot.
func (s *Site) Status() Status { return Status{} }

// PlanForce says what ForcePrimary would do now, and changes nothing.
func (s *Site) PlanForce() (ForcePlan, error) { return ForcePlan{}, errNoRuntime }

// ForcePrimary carries out a plan, unless it is out of date, and waits for the new primary.
func (s *Site) ForcePrimary(ctx context.Context, plan ForcePlan) error { return errNoRuntime }

// Done is closed when the site has stopped for good.
func (s *Site) Done() <-chan struct{} { return nil }

// Err is nil until Done is closed. It then matches ErrClosed, and says why.
func (s *Site) Err() error { return nil }

// Close closes the processes and leaves gracefully.
func (s *Site) Close() error { return nil }
