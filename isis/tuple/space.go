package tuple

import "context"

// Space is a tuple space, from [Shared.Space] or [Private.Space]. It is safe for concurrent use. Each of its methods is
// a short statement: see [Do] for what errors and cancellation mean.
type Space struct {
	name    string
	shared  *Shared
	private *Private
}

// Out adds a tuple.
func (s Space) Out(ctx context.Context, fields ...any) error {
	_, err := Do(ctx, Always(Out(s, fields...)))
	return err
}

// In takes the oldest tuple that matches, and waits for one if need be. Cancelling it never loses a tuple: if one was
// taken first, In returns it and no error.
func (s Space) In(ctx context.Context, pattern ...any) error {
	_, err := Do(ctx, When(In(s, pattern...)))
	return err
}

// Rd is like [Space.In], but leaves the tuple.
func (s Space) Rd(ctx context.Context, pattern ...any) error {
	_, err := Do(ctx, When(Rd(s, pattern...)))
	return err
}

// TryIn is like [Space.In], but does not wait for a match. False, with no error, means that there was none at its
// point in the order of statements.
func (s Space) TryIn(ctx context.Context, pattern ...any) (bool, error) {
	branch, err := Do(ctx, When(In(s, pattern...)), Always())
	return branch == 0, err
}

// TryRd is like [Space.TryIn], but leaves the tuple.
func (s Space) TryRd(ctx context.Context, pattern ...any) (bool, error) {
	branch, err := Do(ctx, When(Rd(s, pattern...)), Always())
	return branch == 0, err
}
