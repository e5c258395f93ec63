package member

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis/lock"
)

func joinLock(ctx context.Context, c Config) (Verbs, error) {
	table, err := lock.Open(ctx, c.host(), c.Group, lock.Grace(50*time.Millisecond))
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	holds := map[string]*lock.Hold{}
	// take makes a verb that gives the token, or "held".
	take := func(acquire func(context.Context, string) (*lock.Hold, error)) Verb {
		return func(ctx context.Context, name string) (string, error) {
			hold, err := acquire(ctx, name)
			if errors.Is(err, lock.ErrHeld) {
				return "held", nil
			} else if err != nil {
				return "", err
			}
			mu.Lock()
			defer mu.Unlock()
			holds[name] = hold
			return hold.Token().String(), nil
		}
	}
	return Verbs{
		"lock": take(table.Lock), "rlock": take(table.RLock), "try": take(table.TryLock),
		"unlock": each(func(ctx context.Context, name string) error {
			mu.Lock()
			hold := holds[name]
			mu.Unlock()
			return hold.Unlock(ctx)
		}),
		// lead returns once this member is elected. It stays in office.
		"lead": each(func(ctx context.Context, office string) error {
			elected := make(chan error, 2)
			go func() {
				elected <- fmt.Errorf("it has resigned: %w", table.Lead(ctx, office, c.Name,
					func(ctx context.Context, _ lock.Token) error {
						elected <- nil
						<-ctx.Done()
						return nil
					}))
			}()
			return <-elected
		}),
		"leader": func(ctx context.Context, office string) (string, error) {
			leader, err := table.Leader(ctx, office, lock.Token{})
			return leader.Value, err
		},
		"leave": simply(func(context.Context) error { return table.Close() }),
	}, nil
}
