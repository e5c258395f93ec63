package board

import (
	"context"
	"fmt"
	"strings"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
)

// maxLag bounds the changes that wait for one watcher, in bytes.
const maxLag = 32 << 20

func (p post) cost() int { return 128 + len(p.name) + len(p.value) }

// Watcher follows some of a board's entries. A slow one never holds up the board: once 32 MiB of changes wait for it,
// it is dropped. It is safe for concurrent use, and reports each change to one caller.
type Watcher struct {
	board  *Board
	prefix string

	// The board's mutex guards the rest.
	queue   []post
	initial int         // how many of the queue were on the board at the start; they do not count as lag
	lag     int         // the cost of the others
	err     error       // why it was dropped
	grown   pulse.Pulse // fired when queue grows or err is set
}

// Watch follows the entries whose names have the prefix. The watcher reports those there are now, in order of name, and
// then every change to this member's copy, with no gap or overlap. Call Stop when done.
func (b *Board) Watch(prefix string) *Watcher {
	b.mu.Lock()
	defer b.mu.Unlock()
	present := b.matching(prefix)
	w := &Watcher{board: b, prefix: prefix, queue: present, initial: len(present)}
	b.watchers[w] = struct{}{}
	return w
}

// Next waits for the next entry. When the board has ended, it gives those that remain and then [Board.Err].
func (w *Watcher) Next(ctx context.Context) (Entry, error) {
	for {
		p, grown, err := w.take()
		if err != nil {
			return Entry{}, err
		}
		if grown == nil {
			return p.entry(), nil
		}
		select {
		case <-grown:
		case <-w.board.Done():
		case <-ctx.Done():
			return Entry{}, ctx.Err()
		}
	}
}

// Stop frees the watcher. Next then fails with [isis.ErrClosed].
func (w *Watcher) Stop() {
	w.board.mu.Lock()
	defer w.board.mu.Unlock()
	w.drop(fmt.Errorf("watcher of board %q: %w", w.board.name, isis.ErrClosed))
}

// take gives the next post, or a channel to wait on, or an error.
func (w *Watcher) take() (post, <-chan struct{}, error) {
	w.board.mu.Lock()
	defer w.board.mu.Unlock()
	if w.err != nil {
		return post{}, nil, w.err
	}
	if len(w.queue) == 0 {
		return post{}, w.grown.Next(), w.board.Err()
	}
	p := w.queue[0]
	w.queue[0], w.queue = post{}, w.queue[1:]
	if w.initial > 0 {
		w.initial--
	} else {
		w.lag -= p.cost()
	}
	return p, nil, nil
}

func (b *Board) notify(p post) {
	for w := range b.watchers {
		if !strings.HasPrefix(p.name, w.prefix) {
			continue
		}
		if w.lag += p.cost(); w.lag > maxLag {
			w.drop(fmt.Errorf("%w: over %d MiB of changes to %q on board %q waited; watch again",
				ErrLagging, maxLag>>20, w.prefix, b.name))
			continue
		}
		w.queue = append(w.queue, p)
		w.grown.Fire()
	}
}

func (w *Watcher) drop(why error) {
	delete(w.board.watchers, w)
	w.queue, w.err = nil, why
	w.grown.Fire()
}
