package engine

import (
	"slices"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/sitelayer"
)

// Drain returns all that the inputs since the last call have led to.
func (e *Engine) Drain(now ids.Time) Effects {
	var effects Effects
	if e.broken == nil {
		e.drain(now, &effects)
	}
	if e.broken != nil {
		return Effects{Broken: e.broken}
	}
	return effects
}

func (e *Engine) drain(now ids.Time, effects *Effects) {
	defer e.guard()
	e.passVerdicts(now)
	e.passFlush(now)
	// A view changes the verdicts, which may call for another.
	for e.drainViews(now, effects) {
		e.passVerdicts(now)
	}
	if !e.spread && e.views.Spread() {
		e.spread = true
		e.sites.SetDiscreet(false)
	}

	state := e.views.State()
	e.bcast.SetStalled(state == Stalled || state.Final())
	cast := e.bcast.Drain()
	e.passFlush(now)
	for _, p := range cast.Packets {
		e.sites.Send(p.To, laneOf(p.Lane), p.Parts)
	}
	carrier := e.sites.Drain(now)
	effects.Frames, effects.Redial, effects.Notices = carrier.Frames, carrier.Redial, cast.Notices

	c := condition{state, e.bcast.Ready(), e.views.Founding(), e.views.Level()}
	effects.State, effects.Ready, effects.Founding, effects.Level = c.state, c.ready, c.founding, c.level
	invariant.Check(!e.reported.state.Final() || c.state == e.reported.state, "an incarnation that was over has resumed")
	invariant.Check(c.ready || !e.reported.ready, "a site that was ready no longer is")
	invariant.Check(!c.ready || e.view.ID > 0, "a site is ready, and in no view")
	invariant.Check(c.level >= e.reported.level || c.founding != e.reported.founding, "the cluster's level has fallen")
	effects.Changed, e.reported = c != e.reported, c
}

func laneOf(lane bcast.Lane) sitelayer.Lane {
	if lane <= bcast.Bulk {
		return sitelayer.Data + sitelayer.Lane(lane)
	}
	return sitelayer.FirstFree + sitelayer.Lane(lane)
}

// passFlush tells views when the flush of the latest view has ended.
func (e *Engine) passFlush(now ids.Time) {
	if !e.flushed && !e.bcast.Flushing() {
		e.flushed = true
		e.views.Flushed(now, e.view.ID)
	}
}

// passVerdicts tells views what sitelayer has newly found out.
func (e *Engine) passVerdicts(now ids.Time) {
	if reach, changed := e.sites.Reach(); changed {
		e.views.SetReach(now, reach.Reachable, reach.Awaited, reach.Down)
	}
	for _, by := range e.sites.Dead() {
		e.views.Dead(now, by)
	}
}

// drainViews reports whether it installed a view.
func (e *Engine) drainViews(now ids.Time, effects *Effects) bool {
	out := e.views.Drain(now)
	// Messages go first: the last one to a site that a view removes must leave before its link does.
	for _, m := range out.Messages {
		e.sites.Send(m.To, sitelayer.Control, [][]byte{m.Body})
	}
	for _, site := range out.Outdated {
		e.sites.TurnAway(site)
	}
	if out.Store != nil {
		invariant.Check(effects.Store == nil, "two records are to be stored at once")
		effects.Store = out.Store
	}
	for _, c := range out.Views {
		c.Reason += e.diagnosis(c.View)
		invariant.Check(c.View.Has(e.sites.Self) && c.View.ID > e.view.ID, "a site view is old, or lacks this site")
		e.view, e.spread, e.flushed = c.View, e.views.Spread(), false
		e.sites.SetDiscreet(!e.spread)
		e.sites.SetView(now, sitelayer.Cluster(e.views.Founding()), c.View)
		e.sites.Discard() // the failure flush makes up for it, and must not wait behind it
		e.bcast.InstallAt(c.View, c.Level)
		effects.Views = append(effects.Views, c)
	}
	return len(out.Views) > 0
}

// diagnosis is what this site saw of those that the next view removes. It goes with their links, so it is kept in the
// view's reason.
func (e *Engine) diagnosis(next ids.SiteView) string {
	removed := slices.DeleteFunc(slices.Clone(e.view.Sites), next.Has)
	if len(removed) == 0 {
		return ""
	}
	if faults := e.faults(ids.SiteView{ID: e.view.ID, Sites: removed}); faults != "" {
		return " (" + faults + ")"
	}
	return ""
}
