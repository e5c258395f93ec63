package engine

import (
	"cmp"
	"fmt"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/sitelayer"
	"github.com/isis-go/toolkit/views"
)

// Engine is the protocols of one site incarnation. It is not safe for concurrent use.
type Engine struct {
	sites *sitelayer.Layer
	views *views.Layer
	bcast *bcast.Layer

	view     ids.SiteView // the latest that sites and bcast have been given
	spread   bool         // enough sites know of that view that those which it removed may be told
	flushed  bool         // views has been told that its flush has ended
	reported condition    // by the last Drain
	broken   *Broken
}

// condition is what Effects.Changed watches.
type condition struct {
	state    State
	ready    bool
	founding Founding
	level    ids.Level
}

// New returns an engine that has met no other site. It fails if the stored record cannot be read.
func New(cfg Config, now ids.Time) (*Engine, error) {
	v, err := views.New(views.Config{
		Self: cfg.Self, Expect: cfg.Expect, FailAfter: cfg.FailAfter, ListenFor: cfg.listenFor(),
		MayFound: cfg.MayFound, Founding: cfg.Founding, NewFounding: cfg.NewFounding,
		Durable: cfg.Durable, Record: cfg.Record, Levels: cfg.Levels, AwaitFlush: true, Marks: cfg.Marks,
		Penalty: cfg.Penalty,
	}, now)
	if err != nil {
		return nil, err
	}
	e := &Engine{
		sites: sitelayer.New(sitelayer.Config{
			Self: cfg.Self, FailAfter: cfg.FailAfter, SegmentSize: cfg.FrameSize, Window: cfg.Window, Marks: cfg.Marks,
			RefusedAfter: cfg.RefusedAfter,
			Levels:       cfg.Levels,
		}, now),
		views: v, spread: true, flushed: true,
	}
	e.bcast = bcast.New(bcast.Config{
		Self: cfg.Self, TickEvery: TickEvery(cfg.FailAfter), FailAfter: cfg.FailAfter, Patience: cfg.patience(),
		LinkTo: e.linkTo, MaxCarried: cfg.MaxCarried, MaxHistory: cfg.MaxHistory, MaxCauses: cfg.MaxCauses,
		Marks: cfg.Marks,
	})
	return e, nil
}

func (e *Engine) linkTo(site ids.SiteID) bcast.Link {
	p := e.sites.Pace(site)
	return bcast.Link{
		Speaks: e.sites.LevelsOf(site).Speaks, RoundTrip: p.RoundTrip, Quiet: p.Quiet, Capacity: p.Capacity, Queued: p.Queued,
		Length: p.Length, Stuck: p.Stuck,
	}
}

// Tick lets time pass. See TickEvery.
func (e *Engine) Tick(now ids.Time) {
	defer e.guard()
	e.sites.Tick(now)
	e.passVerdicts(now)
	e.views.Tick(now)
	alarms := e.bcast.Tick()
	for _, laggard := range alarms.Laggards {
		e.views.Expel(now, laggard.Site, laggard.Why)
	}
	if alarms.Poll {
		e.sites.Poll()
	}
}

// Connected reports a new connection to a site, which replaces any earlier one.
func (e *Engine) Connected(now ids.Time, peer ids.SiteID) {
	defer e.guard()
	e.sites.Connected(now, peer)
}

// Disconnected reports that there is no connection to a site. Refused means that a dial found nobody listening at its
// address, or found another site or incarnation there. So a killed site is reported twice: when its connection
// breaks, and when the redial, which should follow at once, is refused. Report every refusal: only
// a repeated one shows that they have lasted for RefusedAfter.
func (e *Engine) Disconnected(now ids.Time, peer ids.SiteID, refused bool) {
	defer e.guard()
	e.sites.Disconnected(now, peer, refused)
}

// Replaced reports that a site has no connection, and that another now advertises its address.
func (e *Engine) Replaced(now ids.Time, peer ids.SiteID) {
	defer e.guard()
	e.sites.Replaced(now, peer)
}

// Arriving reports that more has come of a frame which has been arriving for TickEvery or longer.
func (e *Engine) Arriving(now ids.Time, peer ids.SiteID) {
	defer e.guard()
	e.sites.Arriving(now, peer)
}

// Receive takes a frame from the connection to a site, and keeps slices of it: the caller must never change it. An
// error means that something malformed or senseless was dropped; the engine carries on.
func (e *Engine) Receive(now ids.Time, peer ids.SiteID, frame []byte) error {
	defer e.guard()
	messages, err := e.sites.Receive(now, peer, frame)
	for _, m := range messages {
		if failed := e.dispatch(now, m); failed != nil {
			err = cmp.Or(err, fmt.Errorf("message from site %v: %w", m.From, failed))
		}
	}
	return err
}

func (e *Engine) dispatch(now ids.Time, m sitelayer.Message) error {
	switch {
	case m.Lane == sitelayer.Control:
		e.passVerdicts(now) // the frame that brought the message may be the one that made its sender reachable
		e.views.SetLevels(m.From, e.sites.LevelsOf(m.From))
		return e.views.Receive(now, m.From, m.Body)
	case e.reported.state.Final():
		return nil
	}
	return e.bcast.Receive(m.From, m.Body)
}

// Attach adds a process. Its requests wait until the site is ready.
func (e *Engine) Attach(name string) ids.ProcessID { return e.bcast.Attach(name) }

// Submit takes a request from a process.
func (e *Engine) Submit(p ids.ProcessNumber, r port.Request) {
	defer e.guard()
	e.bcast.Submit(p, r)
}

// AwaitsStranger reports whether a process here has named one whose site has yet to be admitted. See StrangerWait.
func (e *Engine) AwaitsStranger() bool { return e.bcast.AwaitsStranger() }

// Leave asks for a view without this site. The state becomes Left once that has committed.
func (e *Engine) Leave(now ids.Time) {
	defer e.guard()
	e.views.Leave(now)
}

// Expel asks that a member be removed as if it had failed, which the engine also does by itself for a laggard.
func (e *Engine) Expel(now ids.Time, site ids.SiteID, why string) {
	defer e.guard()
	e.views.Expel(now, site, why)
}

// PlanForce says what Force would do now, or why it would refuse.
func (e *Engine) PlanForce() (views.Plan, error) { return e.views.PlanForce() }

// Force makes the sites that this one reaches a new primary, on an operator's word that the rest are gone.
func (e *Engine) Force(now ids.Time) error {
	defer e.guard()
	e.passVerdicts(now)
	return e.views.Force(now)
}

// RaiseLevel asks for a view at the highest level that this site speaks. The request lapses with the present view.
func (e *Engine) RaiseLevel(now ids.Time) error {
	defer e.guard()
	return e.views.RaiseLevel(now)
}

// Held returns the latest committed view that this site knows of, and the next if it has acknowledged a proposal.
func (e *Engine) Held() (committed, acknowledged Commit) { return e.views.Held() }

// Penalty is for the Config of the next incarnation, once this one is Excluded.
func (e *Engine) Penalty() Penalty { return e.views.Penalty() }

// Stored reports that the record last asked for is durable. No other is asked for until then.
func (e *Engine) Stored(now ids.Time) {
	defer e.guard()
	e.views.Stored(now)
}
