package replica

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// The words that members say to each other, beside the log.
const (
	wordSchema = "schema"
	wordPoll   = "poll"
	wordReply  = "reply"
)

// drainCheck is how often a member looks whether the operations that it checked earlier have been cast.
const drainCheck = 5 * time.Millisecond

func (s *session) say(word string, serial quorum.Serial, arg []byte) {
	err := s.request(s.ctx, quorum.Request{Kind: quorum.KindBarrier, Serial: serial, Op: word, Arg: arg})
	if err != nil && !s.isLeaving() {
		s.end(err) // the others wait for it
	}
}

// hearWords needs logMu.
func (m *member[S]) hearWords() {
	for _, w := range m.rules.Words() {
		switch w.Op {
		case wordSchema:
			m.roster.Hear(w.From, w.Arg)
			m.updateAudience()
			pulse.Nudge(m.answerDue)
		case wordPoll:
			m.onPoll(w)
		case wordReply:
			m.onReply(w)
		}
	}
}

// audience counts the operations that were checked against it and are not yet cast.
type audience struct {
	schema.Audience
	seats   uint64 // their Version
	sending atomic.Int64
}

// updateAudience follows any change to the roster, the seats or the needs. It needs logMu.
func (m *member[S]) updateAudience() {
	seats := &m.r.log.Latest().Seats
	if old := m.audience.Swap(&audience{Audience: m.roster.Audience(seats), seats: seats.Version}); old != nil {
		m.former = append(m.sendingFormer(), old)
	}
	m.r.saveMemory()
	m.news.Fire()
}

func (m *member[S]) sendingFormer() (busy []*audience) {
	for _, a := range m.former {
		if a.sending.Load() > 0 {
			busy = append(busy, a)
		}
	}
	return busy
}

// saveMemory needs logMu.
func (r *Replica[S]) saveMemory() {
	if encoded := r.memory.Unsaved(); encoded != nil {
		r.log.SetVersions(encoded)
	}
}

// keepAnswering answers the joiners that lack something which this member can send.
func (m *member[S]) keepAnswering() {
	r := m.r
	for {
		select {
		case <-m.answerDue:
		case <-m.ctx.Done():
			return
		}
		r.logMu.Lock()
		answer, former := m.roster.Answer(), m.sendingFormer()
		if r.logMu.Unlock(); answer == nil {
			continue
		}
		for _, a := range former {
			for a.sending.Load() > 0 && m.ctx.Err() == nil {
				m.rest(drainCheck)
			}
		}
		m.say(wordSchema, 0, answer)
	}
}

// address returns the audience of an operation. The caller lowers its count once that has been cast, or will not be.
func (s *session) address() *audience {
	for {
		a := s.audience.Load()
		if a.sending.Add(1); s.audience.Load() == a {
			return a
		}
		a.sending.Add(-1)
	}
}

// downgrade encodes an argument for the first release.
type downgrade func() ([]byte, error)

// suit returns an argument in a form that every replica can apply, or says why there is none.
func (s *session) suit(ctx context.Context, a *audience, q quorum.Request, lower downgrade) (arg []byte, err error) {
	if arg = q.Arg; codec.Extended(arg) {
		switch err := s.mayExtend(ctx, a); {
		case errors.Is(err, errors.ErrUnsupported):
			var unfit error
			if arg, unfit = lower(); unfit != nil {
				return nil, fmt.Errorf("%w: the argument of operation %q: %w: %w", ErrNotEverywhere, q.Op, unfit, err)
			}
		case err != nil:
			return nil, err
		}
	}
	if err := a.Check(q.Op, arg); err != nil {
		return nil, fmt.Errorf("%w: %w; upgrade it first", ErrNotEverywhere, err)
	}
	return arg, nil
}

// mayExtend tells whether the group can give up the first release's formats. If not, the error matches
// [errors.ErrUnsupported].
func (s *session) mayExtend(ctx context.Context, a *audience) error {
	switch {
	case s.sequenced.Load():
		return nil
	case len(a.Old) > 0:
		return oldError(s.group, a.Old)
	case a.Extended:
		return nil
	}
	return s.checkLevel(ctx)
}

func oldError(group string, old []isis.ProcessID) error {
	return fmt.Errorf("%w: %s runs the first release; upgrade it", errors.ErrUnsupported, quorum.Describe(group, old[0]))
}
