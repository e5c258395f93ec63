package lock

import (
	"maps"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// upset numbers the events that may have left a holder running unawares: the loss of a member that held a lock, and
// the creation of the group, whose previous epoch may live on a minority.
type upset uint64

// creation is the first upset of every epoch.
const creation upset = 1

// state is the replicated table.
type state struct {
	Queues map[string][]request // by name, holders first; never empty
	Last   Token                // of the latest grant

	Upsets  upset // the latest
	Settled upset // the latest whose grace has passed
}

// request is one place in a lock's queue.
type request struct {
	Name   string
	ID     uint64 // unique within a Table, across its processes
	Shared bool
	Try    bool   // is refused rather than queued
	Value  string // what a leader announces

	Owner    isis.ProcessID
	Token    Token // zero while it waits
	Orphaned upset // at which its owner was lost; it holds the lock until that is settled
}

func (r request) granted() bool { return r.Token != Token{} }

var (
	tableType = replica.Type[state]{OnChange: (*state).change}
	enqueueOp = replica.Define(&tableType, "lock.enqueue", (*state).enqueue)
	releaseOp = replica.Define(&tableType, "lock.release", (*state).release)
	settleOp  = replica.Define(&tableType, "lock.settle", (*state).settle)
)

// enqueue returns the process that owns the request.
func (s *state) enqueue(c replica.Call, r request) (isis.ProcessID, error) {
	queue := s.Queues[r.Name]
	if r.Try && (len(queue) > 0 || s.Settled < creation) {
		return c.From, ErrHeld
	}
	r.Owner = c.From
	s.update(r.Name, append(queue, r))
	return c.From, nil
}

// release drops a request, granted or not, so that a cancellation that crosses its grant leaks nothing.
func (s *state) release(c replica.Call, r request) (struct{}, error) {
	s.update(r.Name, slices.DeleteFunc(s.Queues[r.Name], func(q request) bool {
		return q.ID == r.ID && q.Owner == c.From
	}))
	return struct{}{}, nil
}

func (s *state) settle(c replica.Call, m settlement) (struct{}, error) {
	if c.Epoch == m.Epoch && m.Upset > s.Settled {
		s.Settled = m.Upset
		s.dropAll(func(r request) bool { return r.Orphaned != 0 && r.Orphaned <= s.Settled })
	}
	return struct{}{}, nil
}

// settlement says that the grace of an upset has passed. The epoch keeps one that was sent late from counting in a
// group that has since been created afresh.
type settlement struct {
	Epoch uint64
	Upset upset
}

func (s *state) change(c replica.Change) {
	if c.Afresh {
		*s = state{Queues: map[string][]request{}, Last: Token{Epoch: c.Epoch}, Upsets: creation}
		return
	}
	gone := slices.Concat(c.Left, c.Failed)
	if len(gone) == 0 {
		return
	}
	next := s.Upsets + 1
	for _, queue := range s.Queues {
		for i, r := range queue {
			if r.granted() && slices.Contains(gone, r.Owner) {
				queue[i].Orphaned, s.Upsets = next, next
			}
		}
	}
	s.dropAll(func(r request) bool { return !r.granted() && slices.Contains(gone, r.Owner) })
}

// dropAll goes by name, so that every replica deals out the same tokens.
func (s *state) dropAll(drop func(request) bool) {
	for _, name := range slices.Sorted(maps.Keys(s.Queues)) {
		s.update(name, slices.DeleteFunc(s.Queues[name], drop))
	}
}

// update stores a queue, and grants its first request or its leading run of shared ones.
func (s *state) update(name string, queue []request) {
	if len(queue) == 0 {
		delete(s.Queues, name)
		return
	}
	s.Queues[name] = queue
	if s.Settled < creation {
		return
	}
	for i, r := range queue {
		if i > 0 && (!r.Shared || !queue[0].Shared) {
			break
		}
		if !r.granted() {
			s.Last.Seq++
			queue[i].Token = s.Last
		}
	}
}

// token is that of a request, or zero unless it holds its lock.
func (s *state) token(owner isis.ProcessID, r request) Token {
	for _, q := range s.Queues[r.Name] {
		if !q.granted() {
			break
		}
		if q.ID == r.ID && q.Owner == owner {
			return q.Token
		}
	}
	return Token{}
}
