package lock

import (
	"maps"
	"slices"
	"sort"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// upset numbers the events after which a program may still be using a lock that the table no longer counts as its own.
// One is a view that removes a holder. The other is the creation of the group, since an earlier group of that name may
// live on at sites that are cut off. An upset is settled once such a program has had time to notice, and to stop.
type upset uint64

// creation is the first upset of every epoch. Nothing is granted until it is settled.
const creation upset = 1

// state is the replicated table.
type state struct {
	Queues map[string][]request // by name, with the granted requests first; never empty
	Last   Token                // of the latest grant

	Upsets  upset // the latest
	Settled upset // the latest that is settled, as all earlier ones then are
}

// request is one place in a lock's queue.
type request struct {
	Name   string
	ID     requestID
	Shared bool
	Try    bool   // is refused rather than queued
	Value  string // what a leader announces

	Owner    isis.ProcessID
	Token    Token // zero while it waits
	Orphaned upset // the one that removed its owner, if any; it keeps the lock until that is settled
}

func (r request) granted() bool { return r.Token != Token{} }

// settlement is a member's word that an upset is settled. The table's epoch, as in its tokens, keeps one that was sent
// late from counting in a group that has since been created afresh.
type settlement struct {
	Epoch uint64
	Upset upset
}

// keeper changes one member's copy of the table.
type keeper struct {
	*state
	observer observer
	durable  bool // the same at all members; it is not in the state, where the first release would stop at it
}

func (k keeper) enqueue(from isis.ProcessID, r request) error {
	queue := k.Queues[r.Name]
	if r.Try && (len(queue) > 0 || k.Settled < creation) {
		return ErrHeld
	}
	r.Owner = from
	k.update(r.Name, append(queue, r))
	return nil
}

// release drops a request, granted or not: one that is cancelled may have been granted while the release was under way.
func (k keeper) release(from isis.ProcessID, r request) {
	queue := k.Queues[r.Name]
	for i := range queue {
		if queue[i].ID == r.ID && queue[i].Owner == from {
			k.update(r.Name, without(queue, i))
			return
		}
	}
}

// without closes the gap from the nearer end, so that an unlock costs the same however many wait.
func without(queue []request, i int) []request {
	if i >= len(queue)/2 {
		return slices.Delete(queue, i, i+1)
	}
	copy(queue[1:], queue[:i])
	queue[0] = request{}
	return queue[1:]
}

func (k keeper) settle(m settlement) {
	if m.Epoch == k.Last.Epoch && m.Upset > k.Settled {
		k.Settled = m.Upset
		k.dropAll(func(r request) bool { return r.Orphaned != 0 && r.Orphaned <= k.Settled })
	}
}

func (k keeper) change(c replica.Change) {
	if c.Afresh {
		*k.state = state{Queues: map[string][]request{}, Last: Token{Epoch: k.nextEpoch(c.Epoch)}, Upsets: creation}
		k.observer.created()
		return
	}
	gone := slices.Concat(c.Left, c.Failed)
	if len(gone) == 0 {
		return
	}
	var orphans []request
	for _, queue := range k.Queues {
		for i, r := range queue {
			if r.granted() && slices.Contains(gone, r.Owner) {
				queue[i].Orphaned = k.Upsets + 1
				orphans = append(orphans, queue[i])
			}
		}
	}
	if len(orphans) > 0 {
		k.Upsets++
		k.observer.orphaned(orphans, c.Left)
	}
	k.dropAll(func(r request) bool { return !r.granted() && slices.Contains(gone, r.Owner) })
}

// nextEpoch is the table's epoch in a group that is created afresh. A group's own epoch starts again with a new
// cluster, so a durable table also counts on from the one in its journal.
func (k keeper) nextEpoch(ofGroup uint64) uint64 {
	if k.durable {
		return max(ofGroup, k.Last.Epoch+1)
	}
	return ofGroup
}

// dropAll goes in the order of names, so that every replica deals out the same tokens.
func (k keeper) dropAll(drop func(request) bool) {
	for _, name := range slices.Sorted(maps.Keys(k.Queues)) {
		k.update(name, slices.DeleteFunc(k.Queues[name], drop))
	}
}

// update stores a queue, and grants its first request or its leading run of shared ones.
func (k keeper) update(name string, queue []request) {
	if len(queue) == 0 {
		delete(k.Queues, name)
		return
	}
	k.Queues[name] = queue
	if k.Settled < creation {
		return
	}
	firstWaiting := sort.Search(len(queue), func(i int) bool { return !queue[i].granted() })
	for i := firstWaiting; i < len(queue) && (i == 0 || queue[0].Shared && queue[i].Shared); i++ {
		k.Last.Seq++
		queue[i].Token = k.Last
		k.observer.granted(queue[i])
	}
}
