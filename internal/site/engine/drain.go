package engine

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/sitelayer"
)

// Drain returns all that the inputs since the last call have led to.
func (e *Engine) Drain(now ids.Time) Effects {
	var effects Effects
	e.passVerdicts(now)
	// A view changes the verdicts, which may call for another.
	for e.drainViews(now, &effects) {
		e.passVerdicts(now)
	}

	state := e.views.State()
	e.bcast.SetStalled(state == Stalled || state.Final())
	cast := e.bcast.Drain()
	for _, p := range cast.Packets {
		lane := sitelayer.Data
		if p.Bulk {
			lane = sitelayer.Bulk
		}
		e.sites.Send(p.To, lane, p.Parts)
	}
	carrier := e.sites.Drain(now)
	effects.Frames, effects.Redial, effects.Notices = carrier.Frames, carrier.Redial, cast.Notices

	c := condition{state, e.bcast.Ready(), e.views.Founding()}
	effects.State, effects.Ready, effects.Founding, effects.Changed = c.state, c.ready, c.founding, c != e.reported
	e.reported = c
	return effects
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
	if out.Store != nil {
		effects.Store = out.Store
	}
	for _, c := range out.Views {
		c.Reason += e.diagnosis(c.View)
		e.view = c.View
		e.sites.SetView(now, sitelayer.Cluster(e.views.Founding()), c.View)
		e.bcast.Install(c.View)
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
