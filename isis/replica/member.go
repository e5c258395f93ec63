package replica

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/audit"
	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// member feeds a session's deliveries to the rules, and does what they say.
type member[S any] struct {
	*session
	r         *Replica[S]
	helpers   sync.WaitGroup
	committed chan struct{}  // nudged when there are entries to apply
	admitted  chan struct{}  // closed at the first view
	news      pulse.Pulse    // fires as the member comes nearer to serving
	answerDue chan struct{}  // nudged when a joiner may need an answer
	upset     chan struct{}  // nudged when the replica may owe a check
	auditor   *audit.Auditor // nil outside tests
	restoring chan struct{}  // has a token while Restore runs, or may no longer

	// Set before the first view.
	durable     bool // the group is
	watch       *watch
	unsupported error // why the cluster allows no seats, if this replica asks for them
	lead        quorum.Lead
	urgent      context.Context // a handler's, with which a cast does not wait for flow control
	restorer

	damaged bool // as the session ended, the journal was found beyond repair

	// Under the replica's logMu.
	rules       *quorum.Member
	roster      *schema.Roster
	former      []*audience // against which an operation may still be on its way
	route       quorum.Route
	stable      quorum.Index
	reads       []answer
	yielding    bool
	stuck       bool   // an entry has been under way for a tick, beside the handler
	progress    uint64 // at the last tick
	behind      bool   // then
	compaction  *compaction
	compactedAt quorum.Index
	retryAt     time.Time // for a snapshot
	doubt       uint64    // what schema.Memory.InDoubt gave as it began to serve
	polling
}

// wake has the member, if there is one, look for new work.
func (m *member[S]) wake() {
	if m != nil {
		pulse.Nudge(m.due)
		pulse.Nudge(m.upset)
	}
}

func (m *member[S]) stop(err error) {
	m.r.end(fmt.Errorf("the replica of group %q has stopped: %w", m.group, err))
}

// publish passes on what the rules have decided. It needs logMu.
func (m *member[S]) publish(answers []answer) {
	if route := m.rules.Route(); route != m.route {
		m.route = route
		m.setRoute(route)
	}
	if m.r.log.Latest().Seats.Version != m.audience.Load().seats {
		m.updateAudience()
	}
	if confirmed := m.rules.Confirmations(); len(confirmed) > 0 {
		m.reads = m.reads[:0]
		for _, c := range confirmed {
			m.reads = append(m.reads, answer{outcome{serial: c.Serial}, c.Index})
		}
		m.settle(m.reads, m.stable)
	}
	if stable := m.rules.Stable(); stable > m.stable || len(answers) > 0 {
		m.stable = stable
		m.settle(answers, stable)
	}
	if m.rules.Due() {
		pulse.Nudge(m.due)
	}
	if m.r.log.Backlog() > 0 && !m.r.inline && !m.r.isHeld() {
		pulse.Nudge(m.committed)
	}
}

// deliver runs in the handler, and gives the rules an input unless the session has ended.
//
// Without seats, the handler applies an entry itself if none is waiting, and only then journals it. So an operation
// that kills the process or is unknown is not replayed, and one that hangs gets the process evicted.
func (m *member[S]) deliver(input func(idle bool) error) {
	r := m.r
	r.logMu.Lock()
	if m.ctx.Err() != nil {
		r.logMu.Unlock()
		return
	}
	idle := r.log.Idle() && len(r.holds) == 0
	err := input(idle)
	inline := idle && r.log.Backlog() > 0 && !r.log.Latest().Seated()
	if err == nil {
		m.hearWords()
		r.inline = inline
		r.flush()
		m.publish(nil)
	} else if errors.Is(err, quorum.ErrTermOver) {
		m.end(err)
	} else {
		m.stop(err)
	}
	backlog, stuck := r.log.Backlog(), m.stuck
	r.logMu.Unlock()
	if inline && err == nil {
		m.applyInline()
	}
	if backlog > maxBacklog || stuck || r.journal != nil && r.journal.Full() {
		m.awaitRoom()
	}
}

func (m *member[S]) applyInline() {
	r := m.r
	if _, err := r.apply(m); err != nil {
		m.stop(err)
	}
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if r.inline = false; m.ctx.Err() == nil {
		r.flush()
	}
}

// progressCheck is how often a handler that waits for the state looks whether that moves.
const progressCheck = 10 * time.Millisecond

// awaitRoom holds the handler up while it is far ahead of the disk or the state. Only an operation that hangs counts
// toward eviction, since the journal has a limit of its own.
func (m *member[S]) awaitRoom() {
	r := m.r
	if r.journal != nil {
		m.proc.Excuse(func() {
			if err := r.journal.WaitForRoom(m.ctx); err != nil {
				m.end(err)
			}
		})
	}
	for m.ctx.Err() == nil {
		changed, progress := r.changed.Next(), r.progress.Load()
		r.logMu.Lock()
		m.stuck = m.stuck && progress == m.progress && !r.log.Idle()
		wait, held := r.log.Backlog() > maxBacklog || m.stuck, r.isHeld()
		r.logMu.Unlock()
		if !wait {
			return
		}
		select {
		case <-changed:
		case <-time.After(progressCheck):
		case <-m.ctx.Done():
		}
		if held || r.progress.Load() != progress {
			m.proc.Excuse(func() {})
		}
	}
}

func (m *member[S]) onMessage(_ context.Context, msg *isis.Message) {
	if route := m.routeOf(msg); route != 0 {
		m.deliver(func(idle bool) error {
			if route == quorum.Labelled && !idle {
				if err := m.r.program.knows(msg.Body); err != nil {
					return err
				}
			}
			return m.rules.Deliver(msg.From, route, msg.Body)
		})
	}
}

var errOvertaken = errors.New("replica: the group has had members since this copy was chosen to start it")

func (m *member[S]) onGroupView(ctx context.Context, v isis.View) {
	if v.ID == 1 && m.watch != nil && m.watch.look().existed {
		m.end(errOvertaken)
	}
	r := m.r
	m.deliver(func(bool) error {
		if m.yielding {
			elder, _ := quorum.CopyOf(m.group, v.Joined[0])
			note := quorum.Yielded(elder)
			r.renewal = &note
			return fmt.Errorf("%w: its empty history gives way to that of copy %s", quorum.ErrTermOver, elder.ID)
		}
		if m.rules == nil {
			m.rules, m.urgent = quorum.NewMember(r.log, m.proc.ID(), m.durable, rand.Uint64()), ctx
			r.member = m
			defer close(m.admitted)
		}
		err := m.rules.View(time.Now(), v, m.lead)
		m.roster.View(v, &r.log.Latest().Seats)
		m.updateAudience()
		m.reviewPolls(v)
		return err
	})
}
