package replica

import (
	"context"
	"sync"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
)

// watch follows a group's members from outside, or the lobby's from inside.
type watch struct {
	self    isis.ProcessID
	changed pulse.Pulse
	mu      sync.Mutex
	sight   sight
}

// sight is what a watch has seen.
type sight struct {
	known   bool
	members []isis.ProcessID
	existed bool // the group has had members, and was not created by this process
}

func (w *watch) onView(_ context.Context, v isis.View) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sight = sight{true, v.Members, w.sight.existed || len(v.Members) > 0 && v.Members[0] != w.self}
	w.changed.Fire()
}

func (w *watch) look() sight {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.sight
}

// await returns the first sight that meets a condition, or the latest when ctx ends.
func (w *watch) await(ctx context.Context, met func(sight) bool) (sight, error) {
	for {
		changed, s := w.changed.Next(), w.look()
		if met(s) {
			return s, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return s, context.Cause(ctx)
		}
	}
}
