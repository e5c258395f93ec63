//go:build faults

package faults

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/rpc"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// writersEach is how many clients write at each copy. One more reads there.
const writersEach = 3

// trio is three copies, each a process with a site of its own, and their clients.
type trio struct {
	t       *testing.T
	dir     string
	ns      *rig.Namespace
	lives   [3]*life // the latest of each copy
	witness witness
	clients sync.WaitGroup

	ctx  context.Context // its cause is the first thing that went wrong
	fail context.CancelCauseFunc
}

// life is one run of a copy's process.
type life struct {
	*procs.Child
	rpc    *rpc.Client
	killed atomic.Bool
}

func newTrio(t *testing.T) *trio {
	dir, err := os.MkdirTemp("", "isis-copies-")
	rig.Must(t, err)
	c := &trio{t: t, dir: dir, ns: rig.NewNamespace(t)}
	c.ns.IP(t, "link set lo up")
	c.ctx, c.fail = context.WithCancelCause(context.Background())
	t.Cleanup(func() {
		c.kill(0, 1, 2)
		if c.clients.Wait(); c.ctx.Err() != nil && !t.Failed() {
			t.Error(context.Cause(c.ctx))
		}
		if t.Failed() {
			t.Logf("the directories and logs are in %s", dir)
		} else {
			rig.Must(t, os.RemoveAll(dir))
		}
	})
	return c
}

// start does not wait for the copy to serve. Its clients begin at once.
func (c *trio) start(i int) {
	name := copyNames[i]
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	rig.Must(c.t, err)
	ours, theirs := os.NewFile(uintptr(fds[0]), "ours"), os.NewFile(uintptr(fds[1]), "theirs")
	defer ours.Close()
	defer theirs.Close()
	conn, err := net.FileConn(ours)
	rig.Must(c.t, err)
	log, err := os.OpenFile(filepath.Join(c.dir, name+".log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	rig.Must(c.t, err)
	defer log.Close()
	fmt.Fprintln(log, "== started at", time.Now().Format(time.RFC3339Nano))

	cmd := procs.Self(name, filepath.Join(c.dir, name))
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = log, log, []*os.File{theirs}
	child, err := c.ns.Start(name, cmd)
	rig.Must(c.t, err)
	l := &life{Child: child, rpc: rpc.NewClient(conn)}
	c.lives[i] = l
	for range writersEach {
		c.clients.Go(func() { c.keepAsking(l, c.write) })
	}
	c.clients.Go(func() { c.keepAsking(l, c.read) })
}

// kill signals all the copies before it waits for any.
func (c *trio) kill(copies ...int) {
	var dying []*life
	for _, i := range copies {
		if l := c.lives[i]; l != nil && !l.killed.Swap(true) {
			_ = l.Signal(syscall.SIGKILL) // if it has ended by itself, its clients say so
			dying = append(dying, l)
		}
	}
	for _, l := range dying {
		l.Kill()
	}
}

func (c *trio) keepAsking(l *life, ask func(*life) bool) {
	for !l.killed.Load() && c.ctx.Err() == nil {
		ask(l)
		time.Sleep(time.Millisecond)
	}
	_ = l.rpc.Close() // the first client to end closes it for all
}

// call gives an outcome with an error if the copy dies first.
func (c *trio) call(l *life, method string, arg any) (o Outcome) {
	if err := l.rpc.Call("Copy."+method, arg, &o); err != nil {
		if !l.killed.Load() {
			c.fail(fmt.Errorf("copy %s ended by itself: %w", l.Name, err))
		}
		return Outcome{Error: err.Error()}
	}
	return o
}

func (c *trio) write(l *life) (answered bool) {
	w := c.witness.newWrite()
	o := c.call(l, "Write", w)
	if err := c.witness.wrote(w, o); err != nil {
		c.fail(fmt.Errorf("a write at %s: %w", l.Name, err))
	}
	return o.Error == ""
}

func (c *trio) read(l *life) (answered bool) {
	known := c.witness.known()
	o := c.call(l, "Read", true)
	if err := c.witness.read(known, o); err != nil {
		c.fail(fmt.Errorf("a read at %s: %w", l.Name, err))
	}
	return o.Error == ""
}

// await has each of the copies answer a request. One may fail, if the replica's process ends under it as it rejoins.
func (c *trio) await(ask func(*life) bool, copies ...int) error {
	ctx, cancel := context.WithTimeoutCause(c.ctx, rig.Patience, errors.New("no answer came"))
	defer cancel()
	for _, i := range copies {
		l, answered := c.lives[i], make(chan struct{})
		c.clients.Go(func() {
			for ctx.Err() == nil {
				if ask(l) {
					close(answered)
					return
				}
			}
		})
		select {
		case <-answered:
		case <-ctx.Done():
			return fmt.Errorf("while waiting for %s: %w", l.Name, context.Cause(ctx))
		}
	}
	return context.Cause(c.ctx)
}

// awaitServing returns once each of the copies has answered a new write, and shown all that was answered anywhere.
func (c *trio) awaitServing(copies ...int) error {
	return c.await(func(l *life) bool { return c.write(l) && c.read(l) }, copies...)
}

func (c *trio) awaitSnapshot(i int) error {
	return c.await(func(l *life) bool { return c.call(l, "AwaitSnapshot", true).Error == "" }, i)
}
