package replica

import (
	"context"
	"fmt"
)

// awaitFounders holds a new history back until it is on the disks of enough founders. Meeting in the lobby is not
// enough: a power cut could leave all but the group's creator empty, and free to found a second history without it.
func (r *Replica[S]) awaitFounders(s *session) error {
	if r.founders == 1 {
		return nil
	}
	defer r.setStatus(nil, fmt.Errorf("replica: joining group %q", r.group))
	for {
		changed, synced := r.changed.Next(), s.synced.Next()
		if r.position().Ops > 0 {
			return nil
		}
		missing := r.founders - s.holders()
		if missing <= 0 {
			return s.cast(s.ctx, request{kind: kindFounded})
		}
		quorum, status := s.proc.Quorum()
		if status == nil {
			status = &WaitingError{Group: r.group, Founders: missing}
		}
		r.setStatus(nil, status)
		select {
		case <-changed:
		case <-synced:
		case <-quorum:
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		}
	}
}
