package replica

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// twinPause is how long a process with this copy's ID may outlast the lock on the directory, and still answer.
const twinPause = 500 * time.Millisecond

func twinError(id string) error {
	return fmt.Errorf("%w: another replica was found running with the same copy ID, so this directory was copied from "+
		"its own, and may be out of date. To make a copy, open an empty directory, or use Restore. If the other is gone "+
		"for good, Lost(%q) opens this one, and gives up what only that held", ErrLocked, id)
}

// twinAmong finds an older member that has this process's name.
func (m *member[S]) twinAmong(members []isis.ProcessID) (twin isis.ProcessID, found bool) {
	self := m.proc.ID()
	i := slices.IndexFunc(members, func(p isis.ProcessID) bool { return p.Name() == self.Name() })
	if m.r.observer || i < 0 || members[i] == self {
		return twin, false
	}
	return members[i], true
}

// outlastTwin waits for this replica's own last process to be removed. A process that has ended answers no call, so one
// that answers twice runs on a copy of the directory. This one is then marked, or it could stand in for that one later.
func (m *member[S]) outlastTwin(w *watch) error {
	twin, found := m.twinAmong(w.look().members)
	if !found {
		return nil
	}
	for range 2 {
		// It declines, or the call ends when it does.
		_, _ = m.proc.Call(m.ctx, isis.CBCAST, isis.ToProcess(twin), nil, isis.First(1))
		ctx, cancel := context.WithTimeout(m.ctx, twinPause)
		_, err := w.await(ctx, func(s sight) bool { return !slices.Contains(s.members, twin) })
		if cancel(); err == nil || m.ctx.Err() != nil {
			return context.Cause(m.ctx)
		}
	}
	if m.hasEnded(twin) {
		_, err := w.await(m.ctx, func(s sight) bool { return !slices.Contains(s.members, twin) })
		return err
	}
	if err := m.r.persist(m.ctx, func(l *quorum.Log) { l.SetTwin(true) }); err != nil {
		return err
	}
	err := m.r.diskError(twinError(m.r.journal.ID()))
	m.r.end(err)
	return err
}

// hasEnded tells a process that is gone from one that lives, where the view that removes it is held up.
func (m *member[S]) hasEnded(p isis.ProcessID) bool {
	ended := make(chan struct{})
	stop, err := m.proc.Monitor(p, func(context.Context) { close(ended) })
	if err != nil {
		return true
	}
	defer stop()
	select {
	case <-ended:
	case <-m.ctx.Done():
	case <-time.After(twinPause):
		return false
	}
	return true
}
