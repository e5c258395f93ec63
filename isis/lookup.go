package isis

import (
	"context"
	"fmt"

	"github.com/isis-go/toolkit/internal/port"
)

// lookups is what the process knows of groups that it is not in.
type lookups struct {
	known   map[string]*port.Found // until Dissolved
	pending []func(*port.Found)    // the site answers in order
}

// lookUp has answer called, under mu, with the site's answer. It needs mu.
func (p *Process) lookUp(group string, answer func(*port.Found)) {
	p.directory.pending = append(p.directory.pending, answer)
	p.request(&port.Lookup{Group: group})
}

func (l *lookups) onFound(found *port.Found) {
	if found.Lasting {
		l.known[found.Group] = found
	}
	if len(l.pending) > 0 {
		answer := l.pending[0]
		l.pending[0], l.pending = nil, l.pending[1:]
		answer(found)
	}
}

// mayCastTo tells whether the group exists and is open to this process. It needs mu, and releases it if it must ask
// the site, which answers without the network.
func (p *Process) mayCastTo(ctx context.Context, group string) error {
	if p.isMember(group) {
		return nil
	}
	found := p.directory.known[group]
	if found == nil {
		var err error
		if found, err = p.find(ctx, group); err != nil {
			return fmt.Errorf("isis: not sent to group %q, while looking it up: %w", group, err)
		}
	}
	switch {
	case !found.Exists:
		return p.blameStall(fmt.Errorf("%w: %q has no members", ErrNoGroup, group))
	case found.Closed && !p.isMember(group):
		return fmt.Errorf("%w: group %q takes messages from its members only, and process %s is not one", ErrNotMember, group, p.id)
	}
	return nil
}

func (p *Process) find(ctx context.Context, group string) (found *port.Found, err error) {
	if err := p.reserveRequest(); err != nil {
		return nil, err
	}
	answered := make(chan struct{})
	p.lookUp(group, func(f *port.Found) { found = f; close(answered) })
	err = p.await(ctx, p.handlerOf(ctx), answered)
	return found, err
}

// isMember tells whether the process will be in the group when its next request takes effect. It needs mu.
func (p *Process) isMember(group string) bool {
	g := p.groups[group]
	return g != nil && g.latest != nil && !g.leaveSent
}
