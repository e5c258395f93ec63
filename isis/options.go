package isis

import (
	"context"
	"fmt"
	"time"
)

// Option changes how one message is sent.
type Option struct {
	// Data and not a closure, so that an option costs no allocation.
	label                          string
	labeled, optimistic, sequenced bool
	optionSeam
}

// Label puts the message in an ordering domain, such as one queue or one lock. Messages with different labels do not
// wait for each other, GBCASTs excepted. The default is the label "".
func Label(name string) Option { return Option{label: name, labeled: true} }

// Optimistic delivers an ABCAST one acknowledgement sooner, and gives up uniformity for its whole label: a process
// that crashes may have delivered what the survivors do not, or in another order. Other kinds ignore it. For
// what it does to a sequenced cast, see [Sequenced].
func Optimistic() Option { return Option{optimistic: true} }

// ProcessOption configures a process.
type ProcessOption struct{ apply func(*processSettings) }

type processSettings struct {
	name       string
	direct     func(context.Context, *Message)
	stallAfter time.Duration
}

func newProcessSettings(name string, opts []ProcessOption) (processSettings, error) {
	s := processSettings{name: name, stallAfter: defaultHandlerLimit}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&s)
		}
	}
	if s.stallAfter <= 0 {
		return s, fmt.Errorf("isis: StallAfter is %v, and must be positive", s.stallAfter)
	}
	return s, checkName("process", name)
}

// OnDirect sets the handler for messages that name the process itself, through [ToProcess]. Without one, such messages
// are dropped and such calls declined.
func OnDirect(handler func(ctx context.Context, m *Message)) ProcessOption {
	return ProcessOption{func(s *processSettings) { s.direct = handler }}
}

// StallAfter sets how long one run of a handler may take before the process is evicted with [ErrSlowConsumer]. Time
// spent waiting on the toolkit does not count. The default is the site's, normally 10 seconds.
func StallAfter(d time.Duration) ProcessOption {
	return ProcessOption{func(s *processSettings) { s.stallAfter = d }}
}

// JoinOption configures a join.
type JoinOption struct{ apply func(*joinSettings) }

type joinSettings struct {
	mustExist, membersOnly bool
	maxBacklog             int64
	stateVersion           uint8
	stateHint              string
	kind                   groupKind
	resilience             resilience
}

// MustExist makes Join fail with [ErrNoGroup] where it would create the group.
func MustExist() JoinOption { return JoinOption{func(s *joinSettings) { s.mustExist = true }} }

// MembersOnly closes the group to messages from outside, which fail with [ErrNotMember]. It counts only in the join
// that creates the group. Any process may still join or watch.
func MembersOnly() JoinOption { return JoinOption{func(s *joinSettings) { s.membersOnly = true }} }

// MaxBacklog bounds the bytes of messages that a joiner holds until its state is restored. Past it the join fails with
// [ErrBacklogFull]. The default is 256 MiB.
func MaxBacklog(bytes int64) JoinOption {
	return JoinOption{func(s *joinSettings) { s.maxBacklog = bytes }}
}

// StateVersion tells the donor that this joiner's Restore reads every version of the state from 1 to newest. The donor
// asks with [JoinerVersion]. So a program can change the format of its state while members of the old program remain.
func StateVersion(newest uint8) JoinOption {
	return JoinOption{func(s *joinSettings) { s.stateVersion = newest }}
}

// StateHint tells the members, in at most 128 bytes, what this joiner already has, so that the donor can send only the
// rest. Their Snapshot gets it from [JoinerHint]. Members of the first release ignore it.
func StateHint(hint []byte) JoinOption {
	return JoinOption{func(s *joinSettings) { s.stateHint = string(hint) }}
}
