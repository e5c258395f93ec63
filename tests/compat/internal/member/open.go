package member

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis/replica"
)

// Incompatible is in the text of a replica's error that matches [replica.ErrIncompatible].
const Incompatible = "ErrIncompatible"

func openType[S any](ctx context.Context, c Config, t *replica.Type[S]) (*replica.Replica[S], error) {
	r, err := openReplicated(ctx, c, func(ctx context.Context, opts ...replica.Option) (*replica.Replica[S], error) {
		return replica.Open(ctx, c.host(), c.Group, t, opts...)
	})
	if err == nil && c.Opened != nil {
		c.Opened(r)
	}
	return r, marked(err)
}

func marked(err error) error {
	if errors.Is(err, replica.ErrIncompatible) {
		return fmt.Errorf("%s: %w", Incompatible, err)
	}
	return err
}

// listing makes the verb "list" from a description of the state.
func listing[S any](r *replica.Replica[S], describe func(*S) string) Verb {
	return func(ctx context.Context, _ string) (list string, err error) {
		err = r.Read(ctx, func(s *S) { list = describe(s) }, replica.Linearizable())
		return list, marked(err)
	}
}

// Snapshot is an item that an attic or a cabinet does not add. It has the state stored as it is by then.
const Snapshot = "snapshot"

// definePad gives a way to take a snapshot. The release has no Compact, and needs an operation that outweighs the last.
func definePad[S any](t *replica.Type[S]) func(context.Context, *replica.Replica[S]) error {
	pad := replica.Define(t, "pad", func(*S, replica.Call, []byte) (struct{}, error) { return struct{}{}, nil })
	return func(ctx context.Context, r *replica.Replica[S]) error {
		if c, ok := any(r).(interface{ Compact(context.Context) error }); ok {
			return c.Compact(ctx)
		}
		_, err := pad.Do(ctx, r, make([]byte, 2<<20))
		if err == nil {
			_, err = pad.Do(ctx, r, nil) // its answer waits for the snapshot to be on disk
		}
		return err
	}
}

// openReplicated gives open the options that c asks for.
func openReplicated[R any](
	ctx context.Context, c Config, open func(context.Context, ...replica.Option) (R, error),
) (R, error) {
	switch {
	case c.Dir == "":
		return open(ctx)
	case !c.Alone:
		return open(ctx, append([]replica.Option{replica.Durable(c.Dir)}, c.Options...)...)
	}
	trial, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r, err := open(trial, replica.Durable(c.Dir), replica.OnStatus(func(status error) {
		if waiting, ok := errors.AsType[*replica.WaitingError](status); ok && len(waiting.For) > 0 {
			stop(waiting)
		}
	}))
	waiting, ok := errors.AsType[*replica.WaitingError](context.Cause(trial))
	if !ok {
		return r, err
	}
	var lost []string
	for _, other := range waiting.For {
		lost = append(lost, other.ID)
	}
	return open(ctx, replica.Durable(c.Dir), replica.Lost(lost...))
}
