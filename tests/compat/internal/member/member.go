// Package member is a user's program that joins a group of any one tool and does as it is told. It is built against
// both the release and this tree, so it may import only the standard library and what the release exports.
package member

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/board"
	"github.com/isis-go/toolkit/isis/replica"
)

// Config says where a member runs, and what it joins.
type Config struct {
	Name, Tool, Group string

	Site   *isis.Site // nil to use the daemon at Socket
	Socket string

	Dir   string // makes a replica or a tuple space durable
	Alone bool   // recovers from Dir without the group's other copies

	// A test that runs a member in its own process can use, through these, what the release does not export.
	Options []replica.Option `json:"-"` // further ones for a durable replica or tuple space
	Opened  func(handle any) `json:"-"` // is given the *replica.Replica
}

// A Verb is one thing that a member can be told to do. Verbs may run at the same time.
type Verb func(ctx context.Context, arg string) (string, error)

// Verbs are those of one member, by name. All tools have "leave". All but the lock keep a list of items, with "add"
// and "list". A listed item may be followed by a slash and a detail, which must also be the same at all members.
// The replicas "shop", "attic" and "cabinet" list their whole state instead.
type Verbs map[string]Verb

// Join joins the group, or creates it.
func Join(ctx context.Context, c Config) (Verbs, error) {
	switch c.Tool {
	case "replica":
		return joinReplica(ctx, c)
	case "shop":
		return joinShop(ctx, c)
	case "attic":
		return joinAttic(ctx, c)
	case "cabinet":
		return joinCabinet(ctx, c)
	case "tuple":
		return joinTuple(ctx, c)
	case "lock":
		return joinLock(ctx, c)
	}
	p, err := c.attach(ctx)
	if err != nil {
		return nil, err
	}
	switch c.Tool {
	case "group":
		return joinGroup(ctx, p, c.Group)
	case "cohort":
		return joinCohort(ctx, p, c.Group)
	case "causal-board":
		return joinBoard(ctx, p, c.Group, board.Causal)
	case "total-board":
		return joinBoard(ctx, p, c.Group, board.Total)
	case "conversation":
		return joinConversation(ctx, p, c.Group)
	}
	return nil, errors.Join(fmt.Errorf("there is no tool %q", c.Tool), p.Close())
}

func (c Config) attach(ctx context.Context) (*isis.Process, error) {
	if c.Site != nil {
		return c.Site.Attach(c.Name)
	}
	return isis.Dial(ctx, c.Socket, c.Name)
}

func (c Config) host() replica.Host {
	if c.Site != nil {
		return replica.On(c.Site)
	}
	return replica.Via(c.Socket)
}

// each makes a verb that takes items with spaces between them, and does them in turn.
func each(do func(ctx context.Context, item string) error) Verb {
	return func(ctx context.Context, arg string) (string, error) {
		for item := range strings.FieldsSeq(arg) {
			if err := do(ctx, item); err != nil {
				return "", fmt.Errorf("%s: %w", item, err)
			}
		}
		return "", nil
	}
}

func simply(do func(ctx context.Context) error) Verb {
	return func(ctx context.Context, _ string) (string, error) { return "", do(ctx) }
}

// items is the state of the tools that leave their state to the user.
type items struct {
	mu    sync.Mutex
	names []string
}

func (s *items) add(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.names = append(s.names, name)
}

func (s *items) list(context.Context, string) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(s.names, " "), nil
}

// padding makes a state transfer take many messages.
var padding = strings.Repeat(" ", 1<<20)

func (s *items) snapshot(context.Context) (io.WriterTo, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	text, err := json.Marshal(s.names)
	return strings.NewReader(padding + string(text)), err
}

func (s *items) restore(_ context.Context, r io.Reader) error {
	state, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	text, whole := strings.CutPrefix(string(state), padding)
	if !whole {
		return errors.New("the state has lost some of its padding")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return json.Unmarshal([]byte(text), &s.names)
}

func sorted(words []string) string { return strings.Join(slices.Sorted(slices.Values(words)), " ") }
