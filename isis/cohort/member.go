package cohort

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/isis-go/toolkit/isis"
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

	life context.Context // of Run
	end  context.CancelFunc
	left sync.Once

	// The rest belongs to the handlers. Within a label it changes alike at every member.
	members    []isis.ProcessID
	ready      []isis.ProcessID // have their state, so they can coordinate at once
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
		o.apply(m)
	}
	m.reset()
	m.life, m.end = context.WithCancel(context.Background())
	go func() {
		select {
		case <-p.Done():
			m.end()
		case <-m.life.Done():
		}
	}()

	var err error
	handler := isis.Handler{Message: m.onMessage, View: m.onView, Snapshot: m.snapshot, Restore: m.restore}
	m.group, err = p.Join(ctx, group, handler, format.JoinOption(), isis.GroupKind(format.Kind))
	if err != nil {
		m.end()
		return nil, fmt.Errorf("cohort: %w", err)
	}
	// A GBCAST, because the choice of coordinator must change at one point on every label.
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

// Leave cancels what this member is coordinating, and hands it to the cohorts.
func (m *Member) Leave(ctx context.Context) error {
	m.end()
	m.left.Do(func() { go m.releaseCallers() })
	return m.group.Leave(ctx)
}

// releaseCallers declines the calls that a leaver still holds. Their callers would otherwise wait for it, for ever if
// the request ends at a member that never saw the call. Leave may return before the handlers are done, so this waits.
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
	case w == nil || w.Coordinator != msg.From: // from one that has left, and been succeeded
	case n.verb == verbCheckpoint:
		w.Checkpoint = n.data
	case n.verb == verbOutcome:
		m.finish(ctx, w, n.data)
	}
}

// Answers that cannot be sent are of no concern to a member: its process has ended, and the caller is told that.

func decline(call *isis.Message) {
	if call.IsCall() {
		_ = call.Decline()
	}
}

// answer replies if this member is the one to, and declines otherwise.
func (m *Member) answer(call *isis.Message, who isis.ProcessID, outcome []byte) {
	if who != m.process.ID() || call.Reply(outcome) != nil {
		decline(call)
	}
}
