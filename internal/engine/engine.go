package engine

import (
	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// Engine is the protocols of one site incarnation. It is not safe for concurrent use.
type Engine struct{ bcast *bcast.Layer }

// New returns an engine that has met no other site. It fails if the stored record cannot be read.
func New(cfg Config, now ids.Time) (*Engine, error) {
	return &Engine{bcast: bcast.New(bcast.Config{Self: cfg.Self, Marks: cfg.Marks})}, nil
}

// Tick lets time pass. See TickEvery.
func (e *Engine) Tick(now ids.Time) {}

// Connected reports a new connection to a site, which replaces any earlier one.
func (e *Engine) Connected(now ids.Time, peer ids.SiteID) {}

// Disconnected reports that there is no connection to a site. Refused means that a dial found nobody listening at its
// address, or found another site or incarnation there. So a killed site is reported twice: when its connection
// breaks, and when the redial, which should follow at once, is refused. Repeats are harmless.
func (e *Engine) Disconnected(now ids.Time, peer ids.SiteID, refused bool) {}

// Receive takes a frame from the connection to a site, and keeps slices of it: the caller must never change it. An
// error means that something malformed or senseless was dropped; the engine carries on.
func (e *Engine) Receive(now ids.Time, peer ids.SiteID, frame []byte) error { return nil }

// Attach adds a process. Its requests wait until the site is ready.
func (e *Engine) Attach(name string) ids.ProcessID { return e.bcast.Attach(name) }

// Submit takes a request from a process.
func (e *Engine) Submit(p ids.ProcessNumber, r port.Request) { e.bcast.Submit(p, r) }

// Leave asks for a view without this site. The state becomes Left once that has committed.
func (e *Engine) Leave(now ids.Time) {}

// Force makes the sites that this one reaches a new primary, on an operator's word that the rest are gone.
func (e *Engine) Force(now ids.Time) error { return nil }

// Stored reports that the oldest record not yet reported is durable.
func (e *Engine) Stored(now ids.Time) {}

// Drain returns all that the inputs since the last call have led to.
func (e *Engine) Drain(now ids.Time) Effects { return Effects{} }

// Explain says why the site is in its state, and what it waits for.
func (e *Engine) Explain(now ids.Time) string { return "" }

// Status takes a snapshot. Its cost grows with the sites, groups and processes.
func (e *Engine) Status(now ids.Time) Status { return Status{} }
