package member

import (
	"context"
	"fmt"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/cohort"
)

// hangLabel is that of requests whose first coordinator saves a checkpoint and never finishes.
const hangLabel = "hang"

func joinCohort(ctx context.Context, p *isis.Process, name string) (Verbs, error) {
	var state items
	saved := make(chan error, 1)
	m, err := cohort.Join(ctx, p, name, cohort.Service{
		Run: func(ctx context.Context, r *cohort.Request) ([]byte, error) {
			switch {
			case r.Label != hangLabel:
				return []byte(p.ID().Name()), nil
			case r.Takeovers > 0:
				return fmt.Appendf(nil, "%s took over from %s", p.ID().Name(), r.Checkpoint), nil
			}
			saved <- r.Save(ctx, []byte(p.ID().Name()))
			<-ctx.Done()
			return nil, ctx.Err()
		},
		Finish: func(_ context.Context, r *cohort.Request, result []byte, _ error) {
			if r.Label != hangLabel {
				state.add(string(r.Body) + "/" + string(result))
			}
		},
		Snapshot: state.snapshot, Restore: state.restore,
	})
	if err != nil {
		return nil, err
	}
	ask := func(ctx context.Context, key string) (string, error) {
		result, err := cohort.Call(ctx, p, name, nil, cohort.Key(key), cohort.Label(hangLabel))
		return string(result), err
	}
	return Verbs{
		"add": each(func(ctx context.Context, item string) error {
			_, err := cohort.Call(ctx, p, name, []byte(item), cohort.Key(item))
			return err
		}),
		"list": state.list,
		// hang returns once this member, which must be the only one, has saved its checkpoint.
		"hang": func(ctx context.Context, key string) (string, error) {
			go func() {
				_, err := ask(ctx, key)
				saved <- fmt.Errorf("the request has ended: %w", err)
			}()
			return "", <-saved
		},
		// outcome waits for that of a request that hung.
		"outcome": ask,
		"leave":   simply(m.Leave),
	}, nil
}
