package cohort

import (
	"bytes"
	"context"
	"errors"
	"hash/crc32"
	"slices"

	"github.com/isis-go/toolkit/isis"
)

const (
	// maxUnfinished bounds the requests of one label. A bound on all labels together would have members refuse different
	// requests, since they see different labels in different orders.
	maxUnfinished = 4096
	// maxAskers bounds the calls that wait for one request. The earliest, which most likely gave up, is declined.
	maxAskers = 1024
)

// work is an unfinished request.
type work struct {
	Request
	id    requestID
	calls []*isis.Message // that wait for the outcome; a joiner lacks those made before it came
}

func (m *Member) onRequest(ctx context.Context, call *isis.Message, n note) {
	call.Body = nil // the call may be kept for long, and only the first one's body is needed
	if outcome := m.cache.entries[n.id]; outcome != nil {
		m.answer(call, m.choose(call.From, n.id), outcome)
		return
	}
	w := m.unfinished[n.id]
	if w == nil && n.verb == verbRepeat {
		m.answer(call, m.choose(call.From, n.id), &cached{Outcome: []byte{outcomeForgotten}})
		return
	}
	if w == nil && m.load[n.id.Label] >= maxUnfinished {
		m.answer(call, m.choose(call.From, n.id), &cached{Outcome: []byte{outcomeBusy}})
		return
	}
	if w == nil {
		w = &work{id: n.id, Request: Request{
			From: call.From, Label: n.id.Label, Key: n.id.Key, Body: n.data, Coordinator: m.choose(call.From, n.id),
		}}
		if m.service.Prepare != nil {
			w.Checkpoint = m.service.Prepare(ctx, w.copy())
		}
		m.add(w)
		m.runIfCoordinator(w)
	}
	if len(w.calls) == maxAskers {
		decline(w.calls[0])
		w.calls = w.calls[1:]
	}
	w.calls = append(w.calls, call)
}

func (m *Member) add(w *work) {
	m.unfinished[w.id] = w
	m.load[w.Label]++
}

func (w *work) copy() *Request {
	r := w.Request
	return &r
}

// choose picks a coordinator. Members of different releases must agree on it, so it can never change.
func (m *Member) choose(caller isis.ProcessID, id requestID) isis.ProcessID {
	candidates := m.ready
	if len(candidates) == 0 {
		candidates = m.members
	}
	near := slices.DeleteFunc(slices.Clone(candidates), func(p isis.ProcessID) bool { return p.Site() != caller.Site() })
	if len(near) > 0 {
		candidates = near
	}
	return candidates[crc32.ChecksumIEEE([]byte(id.Key))%uint32(len(candidates))]
}

func (m *Member) onView(ctx context.Context, v isis.View) {
	m.members = v.Members
	m.ready = slices.DeleteFunc(m.ready, func(p isis.ProcessID) bool { return !slices.Contains(v.Members, p) })
	if m.service.View != nil {
		m.service.View(ctx, v)
	}
	for _, w := range m.unfinished {
		if !slices.Contains(v.Members, w.Coordinator) {
			w.Coordinator = m.choose(w.From, w.id)
			w.Takeovers++
			m.runIfCoordinator(w)
		}
	}
}

func (m *Member) runIfCoordinator(w *work) {
	if w.Coordinator != m.process.ID() || m.life.Err() != nil {
		return
	}
	r, id, to, label := w.copy(), w.id, isis.To(m.name), isis.Label(w.Label)
	r.save = func(ctx context.Context, checkpoint []byte) error {
		if err := m.process.CBCast(ctx, to, note{verbCheckpoint, id, checkpoint}.encode(), label); err != nil {
			return err
		}
		return m.process.Flush(ctx)
	}
	ctx := m.life.Context()
	announce := func(result []byte, err error) error {
		return m.process.ABCast(ctx, to, note{verbOutcome, id, encodeOutcome(result, err)}.encode(), label)
	}
	go func() {
		result, err := m.service.Run(ctx, r)
		if m.life.Err() != nil {
			return // Run was cancelled, so what it returned is not the outcome
		}
		if err := announce(result, err); errors.Is(err, isis.ErrTooLarge) {
			_ = announce(nil, err) // any other failure is the end of this member, and a cohort takes over
		}
	}()
}

// finish runs when the ABCAST with the outcome is delivered. Once any member has delivered an ABCAST all survivors do,
// so the caller is never told an outcome that they do not know.
func (m *Member) finish(ctx context.Context, w *work, outcome []byte) {
	delete(m.unfinished, w.id)
	if m.load[w.Label]--; m.load[w.Label] == 0 {
		delete(m.load, w.Label)
	}
	kept := m.cache.put(w.id, bytes.Clone(outcome))
	if m.service.Finish != nil {
		result, err := decodeOutcome(outcome)
		m.service.Finish(ctx, w.copy(), result, err)
	}
	for _, call := range w.calls {
		m.answer(call, w.Coordinator, kept)
	}
	if m.members[0] == m.process.ID() {
		m.cache.trim(m.cacheSize, func(id requestID) error {
			return m.process.ABCast(ctx, isis.To(m.name), note{verb: verbForget, id: id}.encode(), isis.Label(id.Label))
		})
	}
}
