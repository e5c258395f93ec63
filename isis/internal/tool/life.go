package tool

import (
	"context"
	"fmt"

	"github.com/isis-go/toolkit/isis"
)

// Life is the time from the opening of a tool's handle until it is closed or its process ends.
type Life struct {
	process *isis.Process
	what    string
	ctx     context.Context
	cancel  context.CancelCauseFunc
}

// NewLife starts the life of a handle, which errors name as the kind of tool and its group.
func NewLife(p *isis.Process, kind, group string) *Life {
	l := &Life{process: p, what: fmt.Sprintf("%s %q", kind, group)}
	l.ctx, l.cancel = context.WithCancelCause(context.Background())
	go func() {
		select {
		case <-p.Done():
			l.followProcess()
		case <-l.ctx.Done():
		}
	}()
	return l
}

// Context ends with the life. It is no handler's context, so a cast that is given it waits for flow control.
func (l *Life) Context() context.Context { return l.ctx }

// Done is closed at the end.
func (l *Life) Done() <-chan struct{} { return l.ctx.Done() }

// Err is nil until Done is closed, and then gives the first reason. Whoever has seen the process end gets an error.
func (l *Life) Err() error {
	l.followProcess()
	return context.Cause(l.ctx)
}

// Close ends the life with [isis.ErrClosed], unless it has ended.
func (l *Life) Close() {
	l.followProcess()
	l.end(isis.ErrClosed)
}

func (l *Life) followProcess() {
	select {
	case <-l.process.Done():
		l.end(l.process.Err())
	default:
	}
}

func (l *Life) end(cause error) {
	if l.ctx.Err() == nil {
		l.cancel(fmt.Errorf("%s: %w", l.what, cause))
	}
}
