package replica

import (
	"context"
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// A poll has every replica do a task on its state as of one point in the group's order, and reply to all. Each then
// knows the outcome. Nothing of it enters the log, so it ends with the membership.
type poll struct {
	question
	waiting []isis.ProcessID
	old     []isis.ProcessID // run the first release, and were not asked
	joined  bool             // another replica has, since the question
	replies []reply
	verdict verdict // of a Verify, once all have replied
}

type task uint8

const (
	taskVerify task = iota + 1
	taskCompact
)

type question struct {
	Task      task
	Limit     int64 // on the bytes of state to compare, if not 0
	Automatic bool
}

type pollID struct {
	Asker  isis.ProcessID
	Serial quorum.Serial
}

type reply struct {
	from    isis.ProcessID
	Poll    pollID
	Index   uint64
	Parts   []codec.Part
	Failure string
}

// polling is a member's part in polls. Each member asks one question at a time, which bounds them.
type polling struct {
	turn  chan struct{} // has a token while this member's own is open
	ended chan *poll    // where that one goes

	// Under the replica's logMu.
	asked quorum.Serial
	polls map[pollID]*poll
}

// ask returns nil and no error if the session ended first.
func (m *member[S]) ask(ctx context.Context, q question) (*poll, error) {
	select {
	case m.turn <- struct{}{}:
	case <-m.ctx.Done():
		return nil, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	ended := make(chan *poll, 1)
	m.r.logMu.Lock()
	m.asked++
	serial := m.asked
	m.ended = ended
	m.r.logMu.Unlock()
	go m.say(wordPoll, serial, record.Append(nil, &q)) // only its outcome gives the turn back
	select {
	case p := <-ended:
		return p, nil
	case <-m.ctx.Done():
		return nil, nil
	case <-ctx.Done():
		return nil, m.explainWait(pollID{m.proc.ID(), serial}, ctx.Err())
	}
}

func (m *member[S]) explainWait(id pollID, err error) error {
	if _, stalled := m.proc.Quorum(); stalled != nil {
		return fmt.Errorf("%w (%w)", stalled, err)
	}
	m.r.logMu.Lock()
	defer m.r.logMu.Unlock()
	if p := m.polls[id]; p != nil {
		return fmt.Errorf("still waiting for %s (%w)", quorum.Describe(m.group, p.waiting...), err)
	}
	return err
}

// ask goes on through changes of session, and until no replica has joined meanwhile.
func (r *Replica[S]) ask(ctx context.Context, q question) (*poll, error) {
	for {
		s, changed, err := r.awaitServing(ctx)
		if err != nil {
			return nil, err
		}
		var p *poll
		if m := r.memberOf(s); m != nil {
			p, err = m.ask(ctx, q)
		}
		if err == nil && p == nil {
			err = r.awaitChange(ctx, changed, context.Cause(s.ctx))
		}
		if err != nil || p != nil && (!p.joined || q.Task == taskVerify) {
			return p, err
		}
	}
}

// memberOf returns nil if the session has ended.
func (r *Replica[S]) memberOf(s *session) *member[S] {
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if s == nil || s.ctx.Err() != nil {
		return nil
	}
	return r.member
}

// onPoll and the methods after it need logMu.
func (m *member[S]) onPoll(w quorum.Word) {
	p, id := new(poll), pollID{w.From, w.Serial}
	if record.Decode(w.Arg, &p.question) != nil {
		p.Task = 0
	}
	p.waiting, p.old = m.roster.Replicas()
	m.polls[id] = p
	if p.Task == taskVerify && p.Limit == 0 {
		m.r.owesCheck = false
	}
	release := m.hold(w.After)
	m.helpers.Go(func() {
		answer := reply{Poll: id}
		var err error
		switch p.Task {
		case taskVerify:
			answer.Index, answer.Parts, err = m.digest(w.After, release, p.Limit)
		case taskCompact:
			err = m.compactAt(w.After, release)
		default:
			err = quorum.ErrUnknownFormat
		}
		if release(); err != nil {
			answer.Failure = fmt.Sprintf("%.1000v", err)
		}
		m.say(wordReply, 0, record.Append(nil, &answer))
	})
}

func (m *member[S]) onReply(w quorum.Word) {
	answer := reply{from: w.From}
	if record.Decode(w.Arg, &answer) != nil {
		return
	}
	if p := m.polls[answer.Poll]; p != nil && slices.Contains(p.waiting, w.From) {
		p.replies = append(p.replies, answer)
		m.stopWaiting(answer.Poll, func(id isis.ProcessID) bool { return id == w.From })
	}
}

func (m *member[S]) reviewPolls(v isis.View) {
	for id, p := range m.polls {
		p.joined = p.joined || len(v.Joined) > 0
		m.stopWaiting(id, func(id isis.ProcessID) bool { return !slices.Contains(v.Members, id) })
	}
}

func (m *member[S]) stopWaiting(id pollID, done func(isis.ProcessID) bool) {
	p := m.polls[id]
	if p.waiting = slices.DeleteFunc(p.waiting, done); len(p.waiting) > 0 {
		return
	}
	if delete(m.polls, id); p.Task == taskVerify {
		p.verdict = compare(m.group, p.replies)
		m.noteVerdict(p)
	}
	if id.Asker == m.proc.ID() {
		m.ended <- p
		<-m.turn
	}
}

// incomplete says which replica did not do the task, if any.
func (p *poll) incomplete(group string) error {
	for _, r := range p.replies {
		if r.Failure != "" {
			return fmt.Errorf("at %s: %s", quorum.Describe(group, r.from), r.Failure)
		}
	}
	if len(p.old) > 0 {
		return oldError(group, p.old)
	}
	return nil
}
