package board

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/isis-go/toolkit/isis"
)

const (
	maxName  = 255
	maxValue = 15 << 20 // leaves room in a message for the rest

	// sweepAfter is how many deletions a causal board remembers before it pays for a GBCAST to forget them.
	sweepAfter = 4096
)

var errDelivered = errors.New("board: post delivered")

// stamp is a Lamport time: a post has a higher one than every post that precedes it.
type stamp uint64

// post is an immutable write or deletion.
type post struct {
	name, value string
	deleted     bool
	from        isis.ProcessID
	stamp       stamp
}

func (p post) entry() Entry {
	if p.deleted {
		return Entry{Name: p.name, From: p.from, Deleted: true}
	}
	return Entry{Name: p.name, Value: []byte(p.value), From: p.from}
}

// beats extends causal order to a total one, so that members agree whichever post they deliver first.
func (p post) beats(q post) bool {
	return cmp.Or(cmp.Compare(p.stamp, q.stamp), p.from.Compare(q.from)) > 0
}

// Post sets an entry, and returns once this member's copy has taken the post. On a [Total] board it then survives this
// member's crash; on a [Causal] one, after the process's Flush.
//
// With the context of one of the process's handlers, Post cannot wait, and returns once the post is queued.
func (b *Board) Post(ctx context.Context, name string, value []byte) error {
	if len(value) > maxValue {
		return fmt.Errorf("%w: an entry's value has %d bytes, and the limit is %d", isis.ErrTooLarge, len(value), maxValue)
	}
	return b.send(ctx, post{name: name, value: string(value)})
}

// Delete removes an entry, if there is one. It is ordered, and waits, as Post is and does.
func (b *Board) Delete(ctx context.Context, name string) error {
	return b.send(ctx, post{name: name, deleted: true})
}

func (b *Board) send(ctx context.Context, p post) error {
	if len(p.name) > maxName {
		return fmt.Errorf("%w: an entry's name has %d bytes, and the limit is %d", isis.ErrTooLarge, len(p.name), maxName)
	}
	if err := b.Err(); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(b.life.Context(), func() { cancel(nil) })()
	b.mu.Lock()
	b.clock++
	p.stamp = b.clock
	b.posters[p.stamp] = cancel
	b.mu.Unlock()
	defer func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.posters, p.stamp)
	}()

	// The post goes as a call that nobody answers: onMessage cancels it once this member has delivered the post. A call
	// is used because it fails at once if a handler makes it, and a handler that waited for the delivery would deadlock.
	kind, cast := isis.CBCAST, b.process.CBCast
	if b.order == Total {
		kind, cast = isis.ABCAST, b.process.ABCast
	}
	body := appendPost(nil, p)
	_, err := b.process.Call(ctx, kind, isis.To(b.name), body, isis.First(1))
	if errors.Is(err, isis.ErrWouldDeadlock) {
		err = cast(ctx, isis.To(b.name), body)
	}
	switch {
	case err == nil || errors.Is(context.Cause(ctx), errDelivered):
		return nil
	case b.Err() != nil:
		return fmt.Errorf("posting %q: %w: %w", p.name, isis.ErrIndeterminate, b.Err())
	}
	return fmt.Errorf("posting %q on board %q: %w", p.name, b.name, err)
}

func (b *Board) onMessage(ctx context.Context, m *isis.Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	p, err := parsePost(m.Body, m.From)
	if m.IsCall() && (err != nil || m.Kind == isis.GBCAST) {
		_ = m.Decline() // no board makes such a call, so its caller waits for an answer
	}
	if m.Kind == isis.GBCAST {
		b.sweep()
		b.sweeping = false
		return
	}
	if err != nil {
		return // from a member that is no board; all ignore it alike
	}
	b.apply(p)
	if wake := b.posters[p.stamp]; wake != nil && m.From == b.process.ID() {
		wake(errDelivered)
	}
	if b.sweeper && !b.sweeping && b.tombstones >= sweepAfter {
		b.sweeping = b.process.GBCast(ctx, isis.To(b.name), nil) == nil
	}
}

func (b *Board) apply(p post) {
	b.clock = max(b.clock, p.stamp)
	old, had := b.posts[p.name]
	if b.order == Causal && had && !p.beats(old) {
		return
	}
	switch {
	case !p.deleted:
		b.posts[p.name] = p
	case b.order == Causal: // kept, so that a post with a lower stamp loses to it even if it comes later
		b.posts[p.name] = p
		b.tombstones++
	default:
		delete(b.posts, p.name)
	}
	if !p.deleted || had && !old.deleted {
		b.notify(p)
	}
}

func (b *Board) onView(_ context.Context, v isis.View) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sweeper = v.Members[0] == b.process.ID()
	b.sweep()
}

// sweep forgets the deletions that a causal board has kept. It runs at a GBCAST or a view, where all members have
// delivered the same posts, so their copies stay equal. If a post that a forgotten deletion would have beaten comes
// later, it wins at every member. That is allowed, since the two were concurrent.
func (b *Board) sweep() {
	if b.tombstones > 0 {
		maps.DeleteFunc(b.posts, func(_ string, p post) bool { return p.deleted })
		b.tombstones = 0
	}
}
