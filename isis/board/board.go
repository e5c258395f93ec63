// Package board is the bulletin board of Birman and Joseph (§5): named entries that any member may post, that each
// member reads from its own copy, and that can be watched.
//
// A board is a process group, and lasts while it has a member. Its posts travel on the default label, so they keep
// causal order with those of other boards, and with the program's own messages on that label.
package board

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool"
)

// The errors of this package match these, and those of package isis, with [errors.Is].
var (
	// ErrIncompatible means that the group is a board with the other order or a newer format, or is no board. It is
	// [isis.ErrIncompatible].
	ErrIncompatible = isis.ErrIncompatible
	// ErrLagging means that a watcher was dropped because it fell too far behind. Watch again.
	ErrLagging = errors.New("board: watcher fell behind")
)

// Order is how a board orders its posts. All its members must choose the same.
type Order uint8

const (
	// Causal posts without waiting for the network. Every member sees a post after all that its poster had seen.
	// Of concurrent posts to one name the same one wins everywhere, though a member may show a loser first.
	Causal Order = iota + 1
	// Total shows every member the same posts in the same order.
	Total
)

// String gives "causal" or "total".
func (o Order) String() string {
	switch o {
	case Causal:
		return "causal"
	case Total:
		return "total"
	}
	return fmt.Sprintf("Order(%d)", uint8(o))
}

// Entry is what was last posted under a name. It is the caller's to keep or change.
type Entry struct {
	Name    string
	Value   []byte
	From    isis.ProcessID
	Deleted bool // only in what a [Watcher] reports
}

// Board is one member's copy of a board. It ends with its process, and is safe for concurrent use.
type Board struct {
	name    string
	order   Order
	process *isis.Process
	group   *isis.Group
	life    *tool.Life

	mu         sync.RWMutex
	posts      map[string]post // the winner under each name
	clock      stamp           // the highest sent or delivered here
	tombstones int             // deletions that posts remembers; see sweep
	sweeper    bool            // this member is the oldest, so it sends the GBCAST for a sweep
	sweeping   bool            // it has sent one, which is not delivered yet
	watchers   map[*Watcher]struct{}
	posters    map[stamp]context.CancelCauseFunc // who waits for each of this member's posts
}

// Open joins the board's group, or creates it, and returns once it has the entries. ctx bounds the wait only.
func Open(ctx context.Context, p *isis.Process, name string, order Order) (*Board, error) {
	if order != Causal && order != Total {
		return nil, fmt.Errorf("opening board %q: the order is %v, and must be Causal or Total", name, order)
	}
	b := &Board{
		name: name, order: order, process: p,
		posts: map[string]post{}, watchers: map[*Watcher]struct{}{}, posters: map[stamp]context.CancelCauseFunc{},
	}
	var err error
	handler := isis.Handler{Message: b.onMessage, View: b.onView, Snapshot: b.snapshot, Restore: b.restore}
	b.group, err = p.Join(ctx, name, handler, isis.MembersOnly(), format.JoinOption(), isis.GroupKind(format.Kind))
	if err != nil {
		return nil, fmt.Errorf("opening board %q: %w", name, err)
	}
	b.life = tool.NewLife(p, "board", name)
	return b, nil
}

// Done is closed when Close is called or the process ends. The copy then falls behind for good, and watchers end.
func (b *Board) Done() <-chan struct{} { return b.life.Done() }

// Err is nil until Done is closed. It then matches [isis.ErrClosed] after Close, and otherwise the process's Err.
func (b *Board) Err() error { return b.life.Err() }

// Close leaves the board, after this member's earlier posts. The process lives on. Get and List still work, on the
// copy as it was left.
func (b *Board) Close(ctx context.Context) error {
	if b.life.Err() != nil {
		return nil
	}
	b.life.Close()
	return b.group.Leave(ctx)
}

// Get reads an entry from this member's copy. It never waits, and so may be behind the others. Once
// [Board.Err] is not nil, it reads the copy as it was left.
func (b *Board) Get(name string) (e Entry, ok bool) {
	b.mu.RLock()
	defer b.mu.RUnlock()
	p, ok := b.posts[name]
	if !ok || p.deleted {
		return Entry{}, false
	}
	return p.entry(), true
}

// List reads the entries whose names have the prefix, all at one instant, in order of name.
func (b *Board) List(prefix string) []Entry {
	b.mu.RLock()
	posts := b.matching(prefix)
	b.mu.RUnlock()
	entries := make([]Entry, len(posts))
	for i, p := range posts {
		entries[i] = p.entry()
	}
	return entries
}

// matching needs b.mu.
func (b *Board) matching(prefix string) []post {
	var posts []post
	for name, p := range b.posts {
		if !p.deleted && strings.HasPrefix(name, prefix) {
			posts = append(posts, p)
		}
	}
	slices.SortFunc(posts, func(p, q post) int { return strings.Compare(p.name, q.name) })
	return posts
}
