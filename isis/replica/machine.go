package replica

import (
	"bytes"
	"slices"

	"github.com/isis-go/toolkit/internal/waitlist"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// machine is all that is replicated. It is deterministic, and is fed alike by the group and by the journal.
type machine[S any] struct {
	typ   *Type[S]
	state *S
	ledger
	waiting   waitlist.List[waiter[S]] // no guard among them holds between two entries
	byRequest map[requestID]*waitlist.Waiter[waiter[S]]
	outcomes  []outcome // of the latest entry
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
	op bound[S]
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

func newMachine[S any](t *Type[S]) *machine[S] {
	m := &machine[S]{typ: t, state: new(S)}
	if t.Init != nil {
		t.Init(m.state)
	}
	return m
}

// applyEntry changes nothing if it fails.
func (m *machine[S]) applyEntry(e quorum.Entry) error {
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
	op, err := m.typ.bind(q.Op, q.Arg)
	if err != nil {
		return err
	}
	m.Index++
	m.Ops++
	if call := m.call(from); !op.holds(m.state, call) {
		m.park(parked{call, q.Serial, q.Op, bytes.Clone(q.Arg)}, op)
		return nil
	}
	m.run(from, q.Serial, op)
	m.runReady()
	return nil
}

func (m *machine[S]) call(from isis.ProcessID) Call {
	return Call{From: from, Epoch: m.Epoch, Index: m.Index}
}

func (m *machine[S]) run(from isis.ProcessID, n quorum.Serial, op bound[S]) {
	result, err := op.apply(m.state, m.call(from))
	m.outcomes = append(m.outcomes, outcome{from: from, serial: n, result: result, err: err})
	if m.waiting.Len() > 0 {
		m.waiting.Wake(op.woken(result)...)
	}
}

func (m *machine[S]) park(p parked, op bound[S]) {
	if m.byRequest == nil {
		m.byRequest = map[requestID]*waitlist.Waiter[waiter[S]]{}
	}
	m.byRequest[requestID{p.Call.From, p.Serial}] = m.waiting.Add(waiter[S]{p, op}, op.awaited(p.Call))
}

func (m *machine[S]) unpark(w *waitlist.Waiter[waiter[S]]) {
	m.waiting.Remove(w)
	delete(m.byRequest, requestID{w.Value.Call.From, w.Value.Serial})
}

// runReady runs the oldest operation whose guard holds, until there is none. Each may open the guard of an older one.
// This order must never change: replicas of other versions share the group, and journals are replayed by it.
func (m *machine[S]) runReady() {
	holds := func(w waiter[S]) bool { return w.op.holds(m.state, w.Call) }
	for w := m.waiting.Next(holds); w != nil; w = m.waiting.Next(holds) {
		m.unpark(w)
		m.Index++
		m.run(w.Value.Call.From, w.Value.Serial, w.Value.op)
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
	if m.typ.OnChange != nil {
		m.typ.OnChange(m.state, c)
		m.waiting.WakeAll()
		m.runReady()
	}
}
