package views

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// batch is output that may leave together, and how the layer appears once it has.
type batch struct {
	messages []Message
	views    []Commit
	outdated []ids.SiteID
	state    State
	founding Founding
	level    ids.Level

	// solitary is set if this site alone decided one of the views, so that its own record is the only proof of it.
	solitary bool
}

func (b *batch) take(later *batch) {
	b.messages, b.views = append(b.messages, later.messages...), append(b.views, later.views...)
	b.outdated, b.solitary = append(b.outdated, later.outdated...), b.solitary || later.solitary
	b.state, b.founding, b.level = later.state, later.founding, later.level
	later.messages, later.views, later.outdated, later.solitary = nil, nil, nil, false
}

// output holds everything back until the record that it was computed from is durable. To the other sites, a crash
// before then is a crash before the input arrived.
//
// The exception is a disk that hangs. The site then abstains: it neither votes nor manages, and what it has not yet
// sent of its votes is dropped. The views that others commit do not depend on its disk, so it installs those.
type output struct {
	changed bool // the record differs from the last one handed out
	storing bool

	// A site abstains only if its disk holds a view. It could otherwise serve, restart, and found a second cluster.
	viewStored, viewStoring bool

	handedOut votes // as of the last record handed out

	abstainAt   ids.Time // if the store in flight has not ended by then
	abstaining  bool
	abstentions int // since the last view was learned

	open     batch // still growing
	covered  batch // waits for the store in flight
	released batch
	view     ids.SiteView // the last one released
}

// votes sums up what in a record others rely on.
type votes struct {
	view                   ids.ViewID
	promised, acknowledged ballot
}

func (r *record) votes() votes { return votes{r.viewID(), r.promised, r.acknowledged.ballot} }

// holding reports whether messages wait for the disk.
func (o *output) holding() bool { return o.storing && !o.abstaining }

// unsaved reports whether a crash now could lose part of the record.
func (o *output) unsaved(durable bool) bool { return durable && (o.changed || o.storing) }

// send drops a message that holds a view which the site could not read.
func (l *Layer) send(p *peer, m message) {
	m.standing = l.standingFor(p)
	if m.level() > p.levels.Speaks {
		return
	}
	p.told, p.owed = m.standing, false
	l.out.open.messages = append(l.out.open.messages, Message{To: p.id, Body: m.encode()})
}

// Stored reports that the last record asked for is durable.
func (l *Layer) Stored(now ids.Time) {
	o := &l.out
	if !o.storing {
		return
	}
	l.touch(now)
	o.storing, o.viewStored = false, o.viewStoring
	o.released.take(&o.covered)
	if o.abstaining {
		o.abstaining = false
		for _, p := range l.reached {
			p.greeted = false // a greeting has a manager ask again for the vote that was dropped
			l.askAgain(p)
		}
	}
}

// watchDisk starts to abstain if the store in flight is overdue.
func (l *Layer) watchDisk() {
	o := &l.out
	if !o.holding() || l.now < o.abstainAt || !o.viewStored || o.covered.solitary || o.open.solitary {
		return
	}
	l.cfg.Marks.Hit(marks.ViewsAbstained)
	o.abstaining = true
	o.abstentions++
	o.covered.take(&o.open)
	o.covered.messages = slices.DeleteFunc(o.covered.messages, func(m Message) bool { return kindOf(m.Body).votes() })
	o.released.take(&o.covered)
	for _, p := range l.reached {
		p.owed = true
	}
}

// beginStore gives the disk twice as long after each abstention, so that a view is decided even where all are slow.
func (l *Layer) beginStore() []byte {
	o := &l.out
	o.changed, o.storing, o.viewStoring = false, true, l.latest() != nil
	o.handedOut = l.votes()
	o.abstainAt = l.now.Add(l.cfg.FailAfter / 8 << min(o.abstentions, 10))
	return l.encode(l.cfg.Self.Name)
}

// Drain returns all that the inputs since the last call have led to. With no input since then it costs nothing.
func (l *Layer) Drain(now ids.Time) Effects {
	if !l.touched {
		return Effects{}
	}
	l.now, l.touched = now, false
	l.watchDisk()
	l.step()

	var effects Effects
	o := &l.out
	o.open.state, o.open.founding, o.open.level = l.state, l.founding, l.viewLevel()
	invariant.Check(o.changed || o.handedOut == l.votes(), "the record has changed, and is not going to be stored")
	switch mustStore := o.changed && l.cfg.Durable; {
	case o.abstaining:
		invariant.Check(!o.open.solitary, "a site whose disk hangs has decided a view alone")
		o.covered.take(&o.open) // or Stored would bring back the state that it was left with
		o.released.take(&o.covered)
	case o.storing && mustStore:
	case o.storing:
		o.covered.take(&o.open)
	case mustStore:
		o.covered.take(&o.open)
		effects.Store = l.beginStore()
	default:
		o.released.take(&o.open)
	}
	effects.Messages, effects.Views, effects.Outdated = o.released.messages, o.released.views, o.released.outdated
	o.released.messages, o.released.views, o.released.outdated = nil, nil, nil
	for _, c := range effects.Views {
		invariant.Check(o.view.ID == 0 || c.View.ID == o.view.ID+1, "a site view is installed out of turn")
		o.view = c.View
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
