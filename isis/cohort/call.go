package cohort

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
)

// CallOption changes one request.
type CallOption struct{ apply func(*requestID) }

// Key names a request within its label. Repeated with the same key, from any process, the request runs once and gives
// the first outcome again, for as long as the cache holds it (see [CacheSize]). An empty key is none.
func Key(key string) CallOption { return CallOption{func(id *requestID) { id.Key = key }} }

// Label puts the request in an ordering domain, as [isis.Label] does.
func Label(name string) CallOption { return CallOption{func(id *requestID) { id.Label = name }} }

// maxAsks bounds how often Call asks, since a group that is no service may decline every time. A service makes a caller
// ask again only if the member that should reply has gone, or has too many replies waiting.
const maxAsks = 16

// Call has the group run a request, and returns the result. The process need not be a member. After an error that
// matches [isis.ErrIndeterminate] the request may still run: ask again with the same [Key] to learn its outcome.
func Call(ctx context.Context, p *isis.Process, group string, body []byte, opts ...CallOption) ([]byte, error) {
	var id requestID
	for _, o := range opts {
		if o.apply != nil {
			o.apply(&id)
		}
	}
	if len(id.Key) > maxKey {
		return nil, fmt.Errorf("%w: the key has %d bytes, and the limit is %d", isis.ErrTooLarge, len(id.Key), maxKey)
	}
	if id.Key == "" {
		id.Key, id.Unnamed = rand.Text(), true
	}
	request := note{verb: verbRequest, id: id, data: body}.encode()

	for asks := 1; ; asks++ {
		replies, err := p.Call(ctx, isis.ABCAST, isis.To(group), request, isis.First(1), isis.Label(id.Label))
		switch {
		case err == nil:
			return decodeOutcome(replies[0].Body)
		case errors.Is(err, isis.ErrTooFewReplies) && asks < maxAsks:
			// Nobody replied. If the request was delivered, ask only for its outcome: to send the request again would
			// run it a second time if the cache has forgotten it.
			if errors.Is(err, isis.ErrIndeterminate) {
				request = note{verb: verbRepeat, id: id}.encode()
			}
		case asks > 1 && !errors.Is(err, isis.ErrIndeterminate):
			return nil, fmt.Errorf("cohort: %w (%w)", err, isis.ErrIndeterminate)
		default:
			return nil, fmt.Errorf("cohort: %w", err)
		}
	}
}
