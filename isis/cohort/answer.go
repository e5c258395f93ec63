package cohort

import (
	"errors"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/isis-go/toolkit/isis"
)

const (
	// maxUnsent bounds the bytes of replies that wait for room. An outcome counts once, however many calls it answers.
	maxUnsent = 256 << 20
	// unsentCallSize is about what a call without its body occupies, with the longest label.
	unsentCallSize = 512
)

// answer replies if this member is the one to, and declines otherwise.
func (m *Member) answer(call *isis.Message, who isis.ProcessID, outcome *cached) {
	if who == m.process.ID() {
		m.replies.send(reply{call, outcome})
	} else {
		decline(call)
	}
}

// decline can fail only if the process has ended, and then the caller does not wait for it.
func decline(call *isis.Message) {
	if call.IsCall() {
		_ = call.Decline()
	}
}

type reply struct {
	call    *isis.Message
	outcome *cached
}

// try reports false if the process has too much in flight.
func (r reply) try() bool { return !errors.Is(r.call.Reply(r.outcome.Outcome), isis.ErrBackpressure) }

// replier sends a member's replies. One outcome may answer many calls at once, which can be more than the process may
// have in flight. A handler cannot wait for room, so a goroutine does. It goes on after Leave, since the answers are
// still owed.
type replier struct {
	ended <-chan struct{} // the process's Done

	mu     sync.Mutex
	unsent []reply         // oldest first; drain is running unless this is empty
	uses   map[*cached]int // by unsent
	bytes  int64
}

func (q *replier) send(r reply) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.unsent) == 0 && r.try() {
		return
	}
	if q.bytes >= maxUnsent {
		decline(r.call) // Call then asks again, and gets the outcome from the cache
		return
	}
	if len(q.unsent) == 0 {
		q.uses = map[*cached]int{}
		go q.drain()
	}
	q.unsent = append(q.unsent, r)
	q.bytes += unsentCallSize
	if q.uses[r.outcome]++; q.uses[r.outcome] == 1 {
		q.bytes += r.outcome.size()
	}
}

// drain polls, since nothing tells when a reply would fit.
func (q *replier) drain() {
	pause := backoff.NewExponentialBackOff(backoff.WithInitialInterval(time.Millisecond),
		backoff.WithMaxInterval(50*time.Millisecond), backoff.WithMaxElapsedTime(0))
	for {
		switch sent, more := q.sendOldest(); {
		case !more:
			return
		case sent:
			pause.Reset()
		default:
			select {
			case <-time.After(pause.NextBackOff()):
			case <-q.ended: // every try now fails for good, which empties the queue
			}
		}
	}
}

func (q *replier) sendOldest() (sent, more bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	r := q.unsent[0]
	if !r.try() {
		return false, true
	}
	q.unsent[0], q.unsent = reply{}, q.unsent[1:]
	q.bytes -= unsentCallSize
	if q.uses[r.outcome]--; q.uses[r.outcome] == 0 {
		delete(q.uses, r.outcome)
		q.bytes -= r.outcome.size()
	}
	return true, len(q.unsent) > 0
}
