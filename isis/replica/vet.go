package replica

import (
	"fmt"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

var errMixed = fmt.Errorf("%w: either all the replicas of a group are durable, or none is", ErrIncompatible)

// vet decides whether this copy may take the group's history for its own.
func (m *member[S]) vet(durable bool, group *manifest) error {
	r := m.r
	if m.durable = durable; durable != r.durable && (r.durable || !r.observer) {
		return errMixed
	}
	if !r.durable {
		return nil
	}
	if twin, found := m.twinAmong(group.Members); found {
		// It may be this replica's last process, which will be removed in a moment. The next session finds out.
		return fmt.Errorf("process %v has the same copy ID: was directory %s copied from its own?", twin, r.dir)
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if r.log.MayTake(&group.Offer, r.machine.Terms) {
		return nil
	}
	if err := r.restoredApart(&group.Offer); err != nil {
		return err
	}
	if r.observer {
		r.renewal = new(quorum.Note)
		return fmt.Errorf("directory %s holds operations that the group lacks, so its files are set aside", r.dir)
	}
	own := "has " + describeHistory(r.log.Latest().Ops, r.log.LastOp)
	if !r.log.Latest().Used {
		own = "had, before its damaged files were set aside, at least " + describeHistory(r.log.Note().Had, r.log.LastOp)
	}
	return fmt.Errorf("%w: directory %s holds operations that the running group lacks, because the group was founded or "+
		"forced to recover without it, or another directory was put back as it once was. The directory %s, and the group "+
		"has %s. Look at both before you choose: to read the directory, open a copy of it on a cluster of its own, with "+
		"Lost for the copies that it waits for", ErrDiverged, r.dir, own, describeHistory(group.Offer.Ops, group.LastOp))
}

func describeHistory(ops uint64, lastOp int64) string {
	at := "an unknown time"
	if lastOp != 0 {
		at = timeOf(lastOp).Format(time.RFC3339)
	}
	return counted(ops, "operation") + ", the last at " + at
}
