package replica

import (
	"bytes"
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/waitlist"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// machine is all that is replicated. It is deterministic, and is fed alike by the group and by the journal.
type machine[S any] struct {
	*program[S]
	state  *S
	lacked codec.Lacked // the fields that the stored state did not have
	ledger
	waiting   waitlist.List[*waiter[S]] // no guard among them holds between two entries
	byRequest map[requestID]*waitlist.Waiter[*waiter[S]]
	outcomes  []outcome // of the latest entry
	usage     usage
	upsetAt   uint64 // the latest entry that has panicked or been skipped since the replica last looked, or 0
	tape      *tape  // nil outside tests
}

// ledger is what the machine knows of its own history.
type ledger struct {
	quorum.Position
	Epoch uint64
	Terms quorum.Lineage
}

// parked is an operation whose guard has not held yet.
type parked struct {
	Call   Call
	Serial quorum.Serial
	Op     string
	Arg    []byte
}

type waiter[S any] struct {
	parked
	op  bound[S]
	err error // its guard panicked
}

// requestID tells a request from all others in the group.
type requestID struct {
	from   isis.ProcessID
	serial quorum.Serial
}

// outcome is the end of one request.
type outcome struct {
	from   isis.ProcessID
	serial quorum.Serial
	result any
	err    error
}

func newMachine[S any](p *program[S]) (*machine[S], error) {
	state, err := p.initial()
	return &machine[S]{program: p, state: state}, err
}

// applyEntry changes nothing if it fails.
func (m *machine[S]) applyEntry(e quorum.Entry) error {
	if m.tape != nil {
		began := time.Now()
		defer func() { m.tape.add(e, m.upsetAt != 0 || time.Since(began) != 0) }()
	}
	clear(m.outcomes)
	m.outcomes = m.outcomes[:0]
	switch {
	case e.View != nil:
		m.applyView(e.View)
		return nil
	case e.Inert():
		return nil
	}
	q, err := quorum.ParseRequest(e.Body)
	if err != nil || e.Rank >= len(m.Members) {
		return quorum.ErrUnknownFormat
	}
	return m.applyRequest(m.Members[e.Rank], q)
}

func (m *machine[S]) point() quorum.Point {
	p := quorum.Point{Count: m.Index}
	if len(m.Terms) > 0 {
		p.Life = m.Terms[len(m.Terms)-1].ID
	}
	return p
}

func (m *machine[S]) applyRequest(from isis.ProcessID, q quorum.Request) error {
	if q.Kind == quorum.KindFounded {
		m.Index++
		m.Ops++
		return nil
	}
	if q.Kind == quorum.KindWithdraw {
		m.Index++
		if w := m.byRequest[requestID{from, q.Serial}]; w != nil {
			m.unpark(w)
			m.outcomes = append(m.outcomes, outcome{from: from, serial: q.Serial, err: ErrWithdrawn})
		}
		return nil
	}
	if err := m.skipped(q.Op, m.Index+1); err != nil {
		m.Index++
		m.Ops++
		m.outcomes = append(m.outcomes, outcome{from: from, serial: q.Serial, err: err})
		return nil
	}
	op, err := m.bind(q.Op, q.Arg)
	if err != nil {
		return err
	}
	m.Index++
	m.Ops++
	w := waiter[S]{parked: parked{m.call(from), q.Serial, q.Op, nil}, op: op}
	if op.guarded() && !m.ready(&w) {
		w.Arg = bytes.Clone(q.Arg)
		m.park(w)
		return nil
	}
	m.run(&w)
	m.runReady()
	return nil
}

func (m *machine[S]) call(from isis.ProcessID) Call {
	return Call{From: from, Epoch: m.Epoch, Index: m.Index}
}

// ready tells whether an operation need not wait, because its guard holds or has panicked.
func (m *machine[S]) ready(w *waiter[S]) (holds bool) {
	holds, w.err = m.holds(w)
	return holds || w.err != nil
}

func (m *machine[S]) run(w *waiter[S]) {
	o := outcome{from: w.Call.From, serial: w.Serial, err: w.err}
	if o.err == nil {
		o.result, o.err = m.perform(w)
	}
	if m.outcomes = append(m.outcomes, o); m.waiting.Len() == 0 || w.err != nil {
		return
	}
	if _, panicked := o.err.(*panicError); !panicked { // or it has no result to say what it changed
		if woken, err := m.woken(w, o.result); err == nil {
			m.waiting.Wake(woken...)
			return
		}
	}
	m.waiting.WakeAll()
}

func (m *machine[S]) park(w waiter[S]) {
	if m.byRequest == nil {
		m.byRequest = map[requestID]*waitlist.Waiter[*waiter[S]]{}
	}
	m.byRequest[requestID{w.Call.From, w.Serial}] = m.waiting.Add(&w, m.awaited(&w))
}

// repark is for the waiting operations of a snapshot.
func (m *machine[S]) repark(all []parked) error {
	for _, p := range all {
		if m.skipped(p.Op, p.Call.Index) != nil {
			continue
		}
		op, err := m.bind(p.Op, p.Arg)
		if err != nil {
			return err
		}
		m.park(waiter[S]{parked: p, op: op})
	}
	// The snapshot may be from a program whose guards were stricter. But one that would now panic must wait to be woken,
	// as it does at the other replicas.
	for w := range m.waiting.All() {
		m.entering(w.Value.Op, w.Value.Call.Index)
		if holds, _ := w.Value.try(m.state); holds {
			m.waiting.WakeAll()
			break
		}
	}
	return nil
}

func (m *machine[S]) unpark(w *waitlist.Waiter[*waiter[S]]) {
	m.waiting.Remove(w)
	delete(m.byRequest, requestID{w.Value.Call.From, w.Value.Serial})
}

// runReady runs the oldest operation whose guard holds, until there is none. Each may open the guard of an older one.
// This order must never change: replicas of other versions share the group, and journals are replayed by it.
func (m *machine[S]) runReady() {
	for w := m.waiting.Next(m.ready); w != nil; w = m.waiting.Next(m.ready) {
		m.unpark(w)
		m.Index++
		m.run(w.Value)
	}
}

// applyView compares the view with the members that the machine knew, so that those of an earlier life of the group
// are reported too.
func (m *machine[S]) applyView(v *quorum.View) {
	m.Index++
	c := Change{Members: v.Members, Epoch: v.Epoch, Afresh: v.Life != 0}
	for _, p := range v.Members {
		if !slices.Contains(m.Members, p) {
			c.Joined = append(c.Joined, p)
		}
	}
	for _, p := range m.Members {
		if slices.Contains(v.Left, p) {
			c.Left = append(c.Left, p)
		} else if !slices.Contains(v.Members, p) {
			c.Failed = append(c.Failed, p)
		}
	}
	m.Members, m.Epoch = v.Members, v.Epoch
	if c.Afresh {
		m.Terms = m.Terms.Begin(quorum.Life{ID: v.Life, After: m.Ops})
	}
	if v.Forced {
		m.Forced++
	}
	for w := range m.waiting.All() {
		if !slices.Contains(v.Members, w.Value.Call.From) {
			m.unpark(w)
		}
	}
	if m.OnChange != nil && m.skipped("", m.Index) == nil {
		m.onChange(c)
		m.waiting.WakeAll()
		m.runReady()
	}
}
