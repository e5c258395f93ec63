package replica

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// An entry of the journal is stable once every serving replica has it on disk, and only then is its operation answered.
// The answering replica's disk alone would do if every copy came back after a total failure. Waiting for the others
// means that nothing answered is lost when one of them never does, and the operator declares it Lost.

// peerCopy is a durable member of the present view, this one included.
type peerCopy struct {
	synced journal.Index
	// serves means that answers wait for its disk. A joiner says so, with a barrier, once it has stored the state.
	serves bool
}

func (s *session) answerAt(t *ticket, index journal.Index) {
	if !s.durable || index <= s.stable {
		close(t.done)
		return
	}
	t.index = index
	at := len(s.unstable)
	for at > 0 && s.unstable[at-1].index > index {
		at--
	}
	s.unstable = slices.Insert(s.unstable, at, t)
}

// awaitStable waits until every serving replica has index on disk. It fails if the session has ended, since index may
// then be of a later one.
func (s *session) awaitStable(ctx context.Context, index journal.Index) error {
	t := &ticket{done: make(chan struct{})}
	s.mu.Lock()
	if err := context.Cause(s.ctx); err != nil {
		s.mu.Unlock()
		return err
	}
	s.answerAt(t, index)
	s.mu.Unlock()
	return s.await(ctx, t)
}

func (s *session) syncedLabel() string { return s.group + "/synced" }

// announceSynced tells the group how far this replica's disk has come, once for each sync.
func (s *session) announceSynced(j *journal.Journal, from journal.Index) {
	for {
		synced, err := j.WaitFor(s.ctx, from)
		if err == nil {
			err = s.proc.CBCast(s.ctx, isis.To(s.group), binary.AppendUvarint(nil, uint64(synced)), isis.Label(s.syncedLabel()))
		}
		if err != nil {
			return // the process or the disk has ended, and the session does with either
		}
		from = synced + 1
	}
}

func (s *session) onSynced(from isis.ProcessID, index journal.Index) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.copies[from]; c != nil {
		c.synced = index
		s.advanceStable()
	}
}

func (s *session) onBarrier(from isis.ProcessID, n serial) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.copies[from]; c != nil {
		c.serves = true
	}
	if from == s.proc.ID() {
		if t := s.take(n); t != nil {
			close(t.done)
		}
	}
}

func (s *session) onView(members []isis.ProcessID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// In its first view, a replica cannot tell which of the older members have sent their barriers. It assumes all.
	first := len(s.copies) == 0
	maps.DeleteFunc(s.copies, func(p isis.ProcessID, _ *peerCopy) bool { return !slices.Contains(members, p) })
	for _, p := range members {
		if _, durable := copyOf(s.group, p); durable && s.copies[p] == nil {
			s.copies[p] = &peerCopy{serves: first}
		}
	}
	s.advanceStable()
}

// holders counts the members that are known to have the group's state on disk.
func (s *session) holders() (n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.copies {
		if c.synced > 0 {
			n++
		}
	}
	return n
}

func (s *session) advanceStable() {
	s.synced.Fire()
	s.stable = ^journal.Index(0)
	for _, c := range s.copies {
		if c.serves {
			s.stable = min(s.stable, c.synced)
		}
	}
	n := 0
	for ; n < len(s.unstable) && s.unstable[n].index <= s.stable; n++ {
		close(s.unstable[n].done)
	}
	s.unstable = slices.Delete(s.unstable, 0, n)
}
