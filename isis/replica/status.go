package replica

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
)

// Status gives nil while the replica serves, and otherwise the reason: [isis.ErrNoQuorum] while its site is stalled, a
// [WaitingError] during recovery, whatever made it rejoin, or why it ended. The channel is closed when that changes.
func (r *Replica[S]) Status() (changed <-chan struct{}, err error) {
	_, changed, err = r.current()
	return changed, err
}

// Process returns the process as which the replica serves, or last did. Its ID is [Call.From] in this replica's
// operations, and its Done tells that the group counts it, or soon will, as gone. Do not close it.
func (r *Replica[S]) Process() *isis.Process {
	s, _, _ := r.current()
	return s.proc
}

func (r *Replica[S]) current() (*session, <-chan struct{}, error) {
	r.statusMu.Lock()
	defer r.statusMu.Unlock()
	return r.serving, r.statusChanged.Next(), r.status
}

// setStatus is called by the replica's own goroutine alone. s is nil unless it serves.
func (r *Replica[S]) setStatus(s *session, status error) {
	if r.damage != nil && !errors.Is(status, ErrDamaged) && r.life.Err() == nil {
		status = fmt.Errorf("%w (%w)", status, r.damage)
	}
	r.statusMu.Lock()
	defer r.statusMu.Unlock()
	if s != nil {
		r.serving = s
	}
	if status == nil || r.status == nil || status.Error() != r.status.Error() {
		r.statusChanged.Fire()
	}
	r.status = status
}

func (r *Replica[S]) reportStatus() {
	for {
		changed, status := r.Status()
		r.onStatus(status)
		select {
		case <-changed:
		case <-r.done:
			if _, last := r.Status(); status == nil || last.Error() != status.Error() {
				r.onStatus(last)
			}
			return
		}
	}
}

// awaitServing returns the session that serves, and a channel that is closed when it may no longer.
func (r *Replica[S]) awaitServing(ctx context.Context) (*session, <-chan struct{}, error) {
	for {
		s, changed, status := r.current()
		if status == nil {
			return s, changed, nil
		}
		if err := r.awaitChange(ctx, changed, status); err != nil {
			return nil, nil, err
		}
	}
}

func (r *Replica[S]) awaitChange(ctx context.Context, changed <-chan struct{}, status error) error {
	select {
	case <-changed:
		return nil
	case <-r.life.Done():
		return context.Cause(r.life)
	case <-ctx.Done():
		return fmt.Errorf("%w (%w)", status, ctx.Err())
	}
}
