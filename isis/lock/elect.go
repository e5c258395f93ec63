package lock

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
)

// Leader is whoever holds a name alone.
type Leader struct {
	Process isis.ProcessID
	Value   string // as given to [Table.Lead]
	Token   Token
}

// Lead stands for election under a name, and runs lead whenever it is elected. Candidates take office in the order in
// which they stood. The value, such as an address, is what [Table.Leader] tells the others.
//
// The context of lead ends with ctx, or when the office is lost. If it was lost, Lead waits for lead to return, and
// stands again. Otherwise it resigns once lead returns, and gives its result.
func (t *Table) Lead(ctx context.Context, name, value string, lead func(ctx context.Context, token Token) error) error {
	if len(value) > maxValue {
		return fmt.Errorf("%w: a leader's value has %d bytes, and the limit is %d", isis.ErrTooLarge, len(value), maxValue)
	}
	for {
		h, err := t.acquire(ctx, request{Name: name, Value: value})
		if err != nil {
			return err
		}
		if lost, err := serveTerm(ctx, h, lead); !lost {
			return err
		}
	}
}

func serveTerm(ctx context.Context, h *Hold, lead func(context.Context, Token) error) (lost bool, err error) {
	term, end := context.WithCancelCause(ctx)
	defer end(nil)
	defer context.AfterFunc(h.ctx, func() { end(context.Cause(h.ctx)) })()
	defer func() {
		// Wait even if ctx has ended: should the program exit first, its successor would have to sit out the grace.
		resigning, cancel := context.WithTimeout(context.WithoutCancel(ctx), h.table.graces.grace)
		defer cancel()
		lost = errors.Is(h.Unlock(resigning), ErrLost)
	}()
	return false, lead(term, h.token)
}

// Leader waits until the name has a leader whose token is above after, and returns it. Pass the zero Token for the
// present leader, and that one's token to wait for a later one.
//
// It reads this member's copy of the table, which may lag. While the site is stalled it waits.
func (t *Table) Leader(ctx context.Context, name string, after Token) (Leader, error) {
	var first request
	filled, stop := t.waiters.watch(name)
	defer stop()
	err := t.await(ctx, filled.Next, func(s *state) bool {
		queue := s.Queues[name]
		if len(queue) == 0 {
			return false
		}
		first = queue[0]
		return !first.Shared && first.Orphaned == 0 && first.granted() && first.Token.Compare(after) > 0
	})
	if err != nil {
		return Leader{}, fmt.Errorf("waiting for a leader of %q in %q: %w", name, t.group, err)
	}
	return Leader{Process: first.Owner, Value: first.Value, Token: first.Token}, nil
}
