package views

import "github.com/isis-go/toolkit/internal/ids"

// batch is output that may leave together, and how the layer appears once it has.
type batch struct {
	messages []Message
	views    []Commit
	state    State
	founding Founding
}

func (b *batch) take(later *batch) {
	b.messages, b.views = append(b.messages, later.messages...), append(b.views, later.views...)
	b.state, b.founding = later.state, later.founding
	later.messages, later.views = nil, nil
}

// output holds everything back until the record that it was computed from is durable. To the other sites, a crash
// before then is a crash before the input arrived.
type output struct {
	changed bool // the record differs from the last one handed out
	storing bool

	open     batch // still growing
	covered  batch // waits for the store in flight
	released batch
	view     ids.SiteView // the last one released
}

func (l *Layer) send(p *peer, m message) {
	m.standing = l.standing()
	p.told, p.owed = m.standing, false
	l.out.open.messages = append(l.out.open.messages, Message{To: p.id, Body: m.encode()})
}

// Stored reports that the last record asked for is durable.
func (l *Layer) Stored(now ids.Time) {
	if o := &l.out; o.storing {
		l.touch(now)
		o.storing = false
		o.released.take(&o.covered)
	}
}

// Drain returns all that the inputs since the last call have led to. With no input since then it costs nothing.
func (l *Layer) Drain(now ids.Time) Effects {
	if !l.touched {
		return Effects{}
	}
	l.now, l.touched = now, false
	l.step()

	var effects Effects
	o := &l.out
	o.open.state, o.open.founding = l.state, l.founding
	switch mustStore := o.changed && l.cfg.Durable; {
	case o.storing && mustStore:
	case o.storing:
		o.covered.take(&o.open)
	case mustStore:
		o.covered.take(&o.open)
		o.changed, o.storing = false, true
		effects.Store = l.encode(l.cfg.Self.Name)
	default:
		o.released.take(&o.open)
	}
	effects.Messages, effects.Views = o.released.messages, o.released.views
	o.released.messages, o.released.views = nil, nil
	if n := len(effects.Views); n > 0 {
		o.view = effects.Views[n-1].View
	}
	return effects
}

// State is where this incarnation stands, as of the last Drain.
func (l *Layer) State() State { return l.out.released.state }

// Founding identifies the cluster that this site is or was in. It is zero until known, and changes when a primary is
// forced. Sites whose identities differ must still be allowed to talk: this layer keeps them apart, and says why.
func (l *Layer) Founding() Founding { return l.out.released.founding }

// View is the last view installed, if any.
func (l *Layer) View() ids.SiteView { return l.out.view }
