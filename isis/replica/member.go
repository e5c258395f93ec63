package replica

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// member feeds a session's deliveries to the machine and the journal.
type member[S any] struct {
	*session
	r      *Replica[S]
	forced bool // it is recovering the group without a copy that was declared Lost
}

func (m *member[S]) join(how isis.JoinOption) error {
	h := isis.Handler{Message: m.onMessage, View: m.onGroupView, Snapshot: m.onSnapshot, Restore: m.onRestore}
	err := m.r.reportingStalls(m.session, func() (err error) {
		m.joined, err = m.proc.Join(m.ctx, m.group, h, how, isis.GroupKind(string(kindOf[S]())))
		return err
	})
	// A group of another kind ends the replica. But if this one has served, members with no state are only onlookers
	// of its own group, and it tries again until they have gone.
	served, _, _ := m.r.current()
	if errors.Is(err, ErrIncompatible) && (served == nil || !errors.Is(err, isis.ErrNoState)) {
		m.r.end(err)
	}
	return err
}

// change runs edit on the machine, unless the session has ended. A replica that cannot follow the others must stop.
func (m *member[S]) change(edit func(*machine[S]) error) {
	r := m.r
	r.mu.Lock()
	defer r.mu.Unlock()
	if m.ctx.Err() != nil {
		return
	}
	if err := edit(r.machine); err != nil {
		m.stop(err)
		return
	}
	r.changed.Fire() // before the answer, or a caller's next wait for a change could be woken by this one
	m.settle(r.machine.outcomes, r.machine.Index)
}

func (m *member[S]) stop(err error) {
	m.r.end(fmt.Errorf("the replica of group %q has stopped: %w", m.group, err))
}

func (m *member[S]) onMessage(_ context.Context, msg *isis.Message) {
	if msg.Label != m.group {
		if index, _, ok := cutUvarint(msg.Body); ok && msg.Label == m.syncedLabel() {
			m.onSynced(msg.From, journal.Index(index))
		}
		return
	}
	q, err := decodeRequest(msg.Body)
	switch {
	case err != nil:
		m.stop(err)
		return
	case q.kind == kindBarrier:
		m.onBarrier(msg.From, q.serial)
		return
	case m.durable:
		if err := m.r.journal.WaitForRoom(m.ctx); err != nil {
			m.end(err)
		}
	}
	m.change(func(state *machine[S]) error {
		rank := slices.Index(state.Members, msg.From)
		if rank < 0 {
			return fmt.Errorf("%w: %v sent an operation, and is no member", ErrIncompatible, msg.From)
		}
		if err := state.applyRequest(msg.From, q); err != nil || !m.durable {
			return err
		}
		var head [binary.MaxVarintLen64]byte
		return m.r.record(binary.AppendUvarint(head[:0], uint64(rank)), msg.Body)
	})
}

func (m *member[S]) onGroupView(_ context.Context, v isis.View) {
	entry := viewEntry{Epoch: v.Epoch, Members: v.Members, Left: v.Left}
	if v.ID == 1 {
		entry.Term, entry.Forced = rand.Uint64()|1, m.forced
	}
	m.change(func(state *machine[S]) error {
		fresh := state.Index == 0
		if state.applyView(entry); !m.durable {
			return nil
		}
		m.onView(v.Members)
		if fresh { // store the initial state, since a later program's Init may make another
			return m.r.compact()
		}
		encoded, err := encode(&entry)
		if err != nil {
			return err
		}
		return m.r.record(viewHead, encoded)
	})
}

// record journals the entry just applied. It comes after applying, so an operation that panics is never replayed.
func (r *Replica[S]) record(head, body []byte) error {
	if r.journal.Append(r.machine.Index, head, body) {
		return r.compact()
	}
	return nil
}

// compact needs r.mu, at least for reading.
func (r *Replica[S]) compact() error {
	snapshot, err := r.machine.snapshot(true, r.journal.Size())
	if err == nil {
		r.journal.Replace(r.machine.Index, snapshot)
	}
	return err
}

func (m *member[S]) onSnapshot(context.Context) (io.WriterTo, error) {
	m.r.mu.RLock()
	defer m.r.mu.RUnlock()
	if err := context.Cause(m.ctx); err != nil {
		return nil, err // the machine has stopped following the group
	}
	snapshot, err := m.r.machine.snapshot(m.durable, 0)
	return &donation{m.ctx, m.r.journal, m.r.machine.Index + 1, snapshot}, err
}

// donation is the state for a joiner.
type donation struct {
	ctx      context.Context
	journal  *journal.Journal
	view     journal.Index // of the view that admits the joiner
	snapshot []byte
}

// WriteTo holds the state back until the donor's disk names the joiner. The joiner might otherwise carry on alone, and
// the old members recover without it.
func (d *donation) WriteTo(w io.Writer) (int64, error) {
	if d.journal != nil {
		if _, err := d.journal.WaitFor(d.ctx, d.view); err != nil {
			return 0, err
		}
	}
	n, err := w.Write(d.snapshot)
	return int64(n), err
}

func (m *member[S]) onRestore(_ context.Context, from io.Reader) error {
	snapshot, err := readSnapshot(from)
	if err != nil {
		return err
	}
	restored, err := restoreMachine(m.r.typ, snapshot, m.durable)
	if err != nil {
		m.stop(err)
		return err
	}
	for _, p := range restored.Members {
		if m.durable && p.Name() == m.proc.ID().Name() {
			// It may be this replica's last process, which will be removed in a moment.
			m.end(fmt.Errorf("process %v has the same copy ID: was directory %s copied from its own?", p, m.r.dir))
		}
	}
	m.change(func(old *machine[S]) error {
		if m.durable {
			if !restored.includes(&old.ledger) {
				return fmt.Errorf("%w: directory %s holds operations that the running group lacks, because the group was "+
					"forced to recover, or was founded, without it; move it aside to join with the group's state", ErrDiverged, m.r.dir)
			}
			m.r.journal.Replace(restored.Index, snapshot)
		}
		m.r.machine = restored
		return nil
	})
	return context.Cause(m.ctx)
}
