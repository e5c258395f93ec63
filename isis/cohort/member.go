package cohort

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool"
)

// JoinOption configures a member.
type JoinOption struct{ apply func(*Member) }

// CacheSize bounds the bytes of outcomes kept for requests with a [Key]. The oldest go first, and each counts 256 bytes
// beyond its own. Requests without a key have a cache of the same size, so they never push a keyed one out. The oldest
// member's setting rules. The default is 64 MiB.
func CacheSize(bytes int64) JoinOption { return JoinOption{func(m *Member) { m.cacheSize = bytes }} }

// Member is one process's part in a service.
type Member struct {
	process   *isis.Process
	name      string
	group     *isis.Group
	service   Service
	cacheSize int64

	life    *tool.Life
	left    sync.Once
	replies replier

	// Only the handlers use the rest. Every member makes the same changes to it, in one order for each label.
	members    []isis.ProcessID
	ready      []isis.ProcessID // the members that have restored the state, and so can coordinate
	unfinished map[requestID]*work
	load       map[string]int // of unfinished, by label
	cache      cache
}

// Join enters the service, or creates it, and returns once this member has the state and can coordinate.
func Join(ctx context.Context, p *isis.Process, group string, s Service, opts ...JoinOption) (*Member, error) {
	if s.Run == nil {
		return nil, errors.New("cohort: Service.Run is nil: set it to the work that a coordinator does")
	}
	m := &Member{process: p, name: group, service: s, cacheSize: 64 << 20}
	for _, o := range opts {
		if o.apply != nil {
			o.apply(m)
		}
	}
	m.reset()
	m.life, m.replies.ended = tool.NewLife(p, "cohort", group), p.Done()

	var err error
	handler := isis.Handler{Message: m.onMessage, View: m.onView, Snapshot: m.snapshot, Restore: m.restore}
	m.group, err = p.Join(ctx, group, handler, format.JoinOption(), isis.GroupKind(format.Kind))
	if err != nil {
		m.life.Close()
		return nil, fmt.Errorf("cohort: %w", err)
	}
	// Say that this member can coordinate. That changes which one is chosen, so all must learn it between the same two
	// requests on every label, which takes a GBCAST.
	if err = p.GBCast(ctx, isis.To(group), note{verb: verbReady}.encode()); err == nil {
		err = p.Flush(ctx)
	}
	if err != nil {
		go func() { _ = m.Leave(context.Background()) }() // returns, at the latest, when the process ends
		return nil, fmt.Errorf("cohort: %w", err)
	}
	return m, nil
}

// View is the last view handed to the handlers.
func (m *Member) View() isis.View { return m.group.View() }

// Done is closed when Leave is called or the process ends. One handler may still be running, and so may Run.
func (m *Member) Done() <-chan struct{} { return m.life.Done() }

// Err is nil until Done is closed. It then matches [isis.ErrClosed] after Leave, and otherwise the process's Err.
func (m *Member) Err() error { return m.life.Err() }

// Leave cancels what this member is coordinating, and hands it to the cohorts.
func (m *Member) Leave(ctx context.Context) error {
	m.life.Close()
	m.left.Do(func() { go m.releaseCallers() })
	return m.group.Leave(ctx)
}

// releaseCallers declines the calls that this member had not answered when it left. If their requests finish at members
// that joined after the calls, nobody else answers, and the callers must ask again. The user's Leave may return while
// handlers still run, so this makes its own call of Leave, which waits for them.
func (m *Member) releaseCallers() {
	if m.group.Leave(context.Background()) != nil {
		return // the process has ended, and the callers are told that
	}
	for _, w := range m.unfinished {
		for _, call := range w.calls {
			decline(call)
		}
	}
	m.reset()
}

func (m *Member) reset() {
	m.ready, m.unfinished, m.load, m.cache = nil, map[requestID]*work{}, map[string]int{}, newCache()
}

func (m *Member) onMessage(ctx context.Context, msg *isis.Message) {
	n := decodeNote(msg.Label, msg.Body)
	if (n.verb == verbRequest || n.verb == verbRepeat) && msg.Kind == isis.ABCAST {
		m.onRequest(ctx, msg, n)
		return
	}
	decline(msg)
	switch w := m.unfinished[n.id]; {
	case n.verb == verbReady:
		if msg.Kind == isis.GBCAST && slices.Contains(m.members, msg.From) {
			m.ready = append(m.ready, msg.From)
		}
	case n.verb == verbForget:
		m.cache.forget(n.id)
	case w == nil || w.Coordinator != msg.From: // from a coordinator that has left, and has a successor
	case n.verb == verbCheckpoint:
		w.Checkpoint = n.data
	case n.verb == verbOutcome:
		m.finish(ctx, w, n.data)
	}
}
