package lock

import (
	"context"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// settleRetry is the pause after a settlement that could not be sent.
const settleRetry = 100 * time.Millisecond

// dueSettlement is a settlement, and when this member may send it.
type dueSettlement struct {
	settlement
	at time.Time
}

// settleUpsets frees the locks of holders that have gone, and lets a new group begin to grant, each after its wait.
// Every member does this, because any of them may fail meanwhile. The first settlement to be delivered counts.
func (t *Table) settleUpsets() {
	for {
		process, err := t.serving(t.life)
		if err != nil {
			return
		}
		t.graces.setSite(process.FailAfter())
		t.settleAs(process)
	}
}

// settleAs runs until the process ends. The next one times everything afresh, for it may have joined another group.
func (t *Table) settleAs(process *isis.Process) {
	ctx, cancel := context.WithCancel(t.life)
	defer cancel()
	t.spawn(func() {
		select {
		case <-process.Done():
			cancel()
		case <-ctx.Done():
		}
	})

	var queue []dueSettlement // sent in order, because each settles the earlier upsets too
	var timed upset           // the latest that is settled or in the queue
	for ctx.Err() == nil {
		changed := t.replica.Changed()
		_ = t.replica.Read(ctx, func(s *state) { // fails only as the table ends
			if timed = max(timed, s.Settled); s.Upsets > timed {
				at := time.Now().Add(t.graces.length(s, timed))
				queue, timed = append(queue, dueSettlement{settlement{s.Last.Epoch, s.Upsets}, at}), s.Upsets
			}
			for len(queue) > 0 && queue[0].Upset <= s.Settled {
				queue = queue[1:]
			}
		})
		var due <-chan time.Time
		if len(queue) > 0 {
			due = time.After(time.Until(queue[0].at))
		}
		select {
		case <-due:
			_, _ = t.ops.settle.Do(ctx, t.replica, queue[0].settlement) // the state shows whether it took effect
			queue[0].at = time.Now().Add(settleRetry)
		case <-changed:
		case <-ctx.Done():
		}
	}
}
