package replica

import (
	"context"
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// answer is the outcome of one of this replica's requests, with the entry that brought it.
type answer struct {
	outcome
	index quorum.Index
}

// settle takes new answers, and how far the log is stable. Each is given once its entry is.
func (s *session) settle(answers []answer, stable quorum.Index) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stable = max(s.stable, stable)
	n, now := 0, s.uptime()
	for ; n < len(s.unstable) && s.unstable[n].index <= s.stable; n++ {
		s.give(s.unstable[n], now)
	}
	s.unstable = slices.Delete(s.unstable, 0, n)
	for i := range answers {
		a := &answers[i]
		if t := s.take(a.serial); t != nil {
			t.result, t.err = a.result, a.err
			s.answerAt(t, a.index, now)
		}
	}
}

func (s *session) give(t *ticket, now time.Duration) {
	if t.sentAt != 0 {
		s.answerTime.Add(now - t.sentAt)
	}
	close(t.done)
}

func (s *session) answerAt(t *ticket, index quorum.Index, now time.Duration) {
	if index <= s.stable {
		s.give(t, now)
		return
	}
	t.index = index
	at := len(s.unstable)
	for at > 0 && s.unstable[at-1].index > index {
		at--
	}
	s.unstable = slices.Insert(s.unstable, at, t)
}

// awaitStable waits until no crash can undo an entry. It fails if the session has ended, since index may then be of a
// later one.
func (s *session) awaitStable(ctx context.Context, index quorum.Index) error {
	s.mu.Lock()
	if err := context.Cause(s.ctx); err != nil || index <= s.stable {
		s.mu.Unlock()
		return err
	}
	t := &ticket{done: make(chan struct{})}
	s.answerAt(t, index, 0)
	s.mu.Unlock()
	return s.await(ctx, t)
}
