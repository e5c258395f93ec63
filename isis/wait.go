package isis

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"strconv"
)

// handlerKey finds the process whose handler was handed a context.
type handlerKey struct{}

// handlerOf returns the process whose handler is calling, or nil. Close has no context and a handler may bring its
// own, so the goroutine counts too.
func (p *Process) handlerOf(ctx context.Context) *Process {
	if p.dispatcher.isCaller() {
		return p
	}
	owner, _ := ctx.Value(handlerKey{}).(*Process)
	return owner
}

// usable is the check with which every operation starts. It needs mu.
func (p *Process) usable(ctx context.Context) error {
	if p.err != nil {
		return p.err
	}
	if err := ctx.Err(); err != nil {
		return p.blameStall(err)
	}
	return nil
}

// await waits until ready is closed, or ctx or the process ends. If a handler is waiting, the time does not count
// against it. It needs mu, and releases it meanwhile.
func (p *Process) await(ctx context.Context, handler *Process, ready <-chan struct{}) error {
	p.mu.Unlock()
	if handler != nil {
		handler.watchdog.pause()
		defer handler.watchdog.resume()
	}
	select {
	case <-ready:
	case <-ctx.Done():
	case <-p.ctx.Done():
	}
	p.mu.Lock()
	if isClosed(ready) {
		return nil
	}
	return p.usable(ctx)
}

// blameStall adds the likely cause to an error that arose while the site is stalled. It needs mu.
func (p *Process) blameStall(err error) error {
	if p.stall == "" {
		return err
	}
	return fmt.Errorf("%w (%w: %s)", err, ErrNoQuorum, p.stall)
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// goroutine identifies a goroutine, which Go offers no direct way to do. It serves only to turn a deadlock into an error.
type goroutine struct {
	root uintptr
	id   uint64
}

func thisGoroutine() goroutine { return goroutine{goroutineRoot(), goroutineID()} }

func (g goroutine) isCaller() bool {
	root := goroutineRoot() // rules out most callers, at a tenth of the cost of the ID
	return (root == 0 || root == g.root) && goroutineID() == g.id
}

// goroutineRoot is the call that the goroutine's first function is in, or 0 if the stack is too deep to tell cheaply.
func goroutineRoot() uintptr {
	var stack [32]uintptr
	if n := runtime.Callers(1, stack[:]); n >= 2 && n < len(stack) {
		return stack[n-2]
	}
	return 0
}

func goroutineID() uint64 {
	var buf [40]byte
	trace := bytes.TrimPrefix(buf[:runtime.Stack(buf[:], false)], []byte("goroutine "))
	digits, _, _ := bytes.Cut(trace, []byte(" "))
	id, _ := strconv.ParseUint(string(digits), 10, 64)
	return id
}
