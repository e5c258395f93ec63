package replica

import (
	"context"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// resizeCheck is how often SetCopies looks whether the copies that it needs have caught up.
const resizeCheck = 20 * time.Millisecond

func checkSeats(n int) error {
	if n < 1 || n > quorum.MaxSeats {
		return fmt.Errorf("needs from 1 to %d, not %d", quorum.MaxSeats, n)
	}
	return nil
}

// SetCopies changes the number of the group's seats, while it serves, and returns once that is on a majority's disks.
//
// To grow, open the further replicas first: they get the new seats. A group that shrinks takes seats from absent copies
// first. The others that lose theirs go on as spares, and [Replica.Info] says which they are.
//
// If ctx ends after the change was proposed, the error matches [isis.ErrIndeterminate]. Asking again does no harm.
func (r *Replica[S]) SetCopies(ctx context.Context, n int) error {
	if err := checkSeats(n); err != nil {
		return fmt.Errorf("replica: SetCopies %w", err)
	}
	proposed, err := r.resize(ctx, n)
	if err == nil {
		return nil
	}
	if err = fmt.Errorf("replica: cannot give group %q %d seats: %w", r.group, n, err); proposed {
		return indeterminate(err)
	}
	return err
}

func (r *Replica[S]) resize(ctx context.Context, n int) (proposed bool, err error) {
	for {
		s, _, err := r.awaitServing(ctx)
		if err != nil {
			return proposed, err
		}
		var casts []quorum.Cast
		var done bool
		r.logMu.Lock()
		if err = ctx.Err(); err == nil && s.ctx.Err() == nil {
			casts, done, err = r.member.rules.Resize(n)
		}
		r.logMu.Unlock()
		if done || err != nil {
			return proposed, err
		}
		for _, c := range casts {
			proposed = true
			// The rules propose once in each view, so this must be cast even if ctx ends. It fails only with the session.
			go func() { _ = s.cast(s.ctx, c) }()
		}
		select {
		case <-time.After(resizeCheck):
		case <-ctx.Done():
		}
	}
}
