// Package control gives a proxy for a remote process, such as isisd's text protocol, the two things that it needs of
// package isis and that other programs do not.
package control

import "context"

type queuedKey struct{}

// OnQueued returns a context with which Process.Call runs f once the call has its place among the process's requests.
// The proxy may then pass on later requests while the call waits for replies.
func OnQueued(ctx context.Context, f func()) context.Context {
	return context.WithValue(ctx, queuedKey{}, f)
}

// Queued runs the function given to OnQueued, if any.
func Queued(ctx context.Context) {
	if f, ok := ctx.Value(queuedKey{}).(func()); ok {
		f()
	}
}

// Fail is like Close on an *isis.Process, but its groups see it as failed, and it waits for nothing. Package isis sets it.
var Fail func(process interface{ Close() error })
