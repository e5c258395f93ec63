package member

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/tuple"
)

// itemTuple has every type of field. It serves as a pattern too.
func itemTuple(name, number, by any) []any {
	return []any{"item", name, number, by, true, uint64(1 << 63), 0.25, []byte{0xff}}
}

func joinTuple(ctx context.Context, c Config) (Verbs, error) {
	shared, err := openReplicated(ctx, c, func(ctx context.Context, opts ...replica.Option) (*tuple.Shared, error) {
		return tuple.Open(ctx, c.host(), c.Group, opts...)
	})
	if err != nil {
		return nil, err
	}
	space, anyNumber, anyProcess := shared.Space("items"), tuple.Any[int](), tuple.Any[isis.ProcessID]()
	followers := make(chan error, 16)
	return Verbs{
		// A counter, which the first item makes, numbers the items.
		"add": each(func(ctx context.Context, item string) error {
			var n int
			_, err := tuple.Do(ctx,
				tuple.When(tuple.In(space, "count", &n),
					tuple.Out(space, "count", tuple.Plus(&n, 1)), tuple.Out(space, itemTuple(item, tuple.Bound(&n), tuple.Self())...)),
				tuple.Always(tuple.Out(space, "count", 1), tuple.Out(space, itemTuple(item, 0, tuple.Self())...)))
			return err
		}),
		"list": func(ctx context.Context, _ string) (string, error) {
			if len(followers) > 0 {
				return "", <-followers
			}
			local := new(tuple.Private).Space("copy")
			everyItem := itemTuple(tuple.Any[string](), anyNumber, anyProcess)
			_, err := tuple.Do(ctx, tuple.Always(tuple.Copy(space, local, everyItem...)))
			var list []string
			for found := true; found && err == nil; {
				var name string
				var n int
				var by isis.ProcessID
				if found, err = local.TryIn(ctx, itemTuple(&name, &n, &by)...); found {
					list = append(list, fmt.Sprintf("%s/%d,%v", name, n, by))
				}
			}
			return strings.Join(list, " "), err
		},
		// follow leaves a statement waiting, which adds "after-ITEM" once the item is there.
		"follow": each(func(ctx context.Context, item string) error {
			go func() {
				var n int
				if _, err := tuple.Do(ctx, tuple.When(tuple.Rd(space, itemTuple(item, &n, anyProcess)...),
					tuple.Out(space, itemTuple(follower(item), tuple.Bound(&n), tuple.Self())...))); err != nil {
					followers <- err
				}
			}()
			return nil
		}),
		// withdraw is follow, cancelled while it waits.
		"withdraw": each(func(ctx context.Context, item string) error {
			ctx, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
			defer cancel()
			_, err := tuple.Do(ctx, tuple.When(tuple.Rd(space, itemTuple(item, anyNumber, anyProcess)...),
				tuple.Out(space, itemTuple(follower(item), 0, tuple.Self())...)))
			if !errors.Is(err, context.DeadlineExceeded) {
				return fmt.Errorf("it was not withdrawn: %w", err)
			}
			return nil
		}),
		// failed waits for a failure tuple, and gives the name of its site.
		"failed": func(ctx context.Context, _ string) (string, error) {
			var id isis.ProcessID
			err := shared.Failures().Rd(ctx, tuple.Failure, &id)
			return id.Site(), err
		},
		"leave": simply(func(context.Context) error { return shared.Close() }),
	}, nil
}
