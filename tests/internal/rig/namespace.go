//go:build linux

package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"

	"github.com/isis-go/toolkit/internal/procs"
)

// Namespace is a network namespace, and a thread that lives in it. It has no name, so it collides with no other, and
// the kernel removes it, its links and its rules however this program ends.
type Namespace struct {
	path  string
	calls chan func()
}

// NewNamespace makes one that lasts until t cleans up.
func NewNamespace(t T) *Namespace {
	t.Helper()
	n, made := &Namespace{calls: make(chan func())}, make(chan error)
	go n.serve(made)
	if err := <-made; err != nil {
		t.Fatalf("making a network namespace: %v", err)
	}
	t.Cleanup(func() { close(n.calls) })
	return n
}

// serve never unlocks its thread, which therefore ends with it.
func (n *Namespace) serve(made chan<- error) {
	runtime.LockOSThread()
	if syscall.Gettid() == os.Getpid() { // the main thread cannot end, so hold it while another takes the job
		defer runtime.UnlockOSThread()
		other := make(chan error)
		go n.serve(other)
		made <- <-other
		return
	}
	err := syscall.Unshare(syscall.CLONE_NEWNET)
	n.path = fmt.Sprintf("/proc/%d/task/%d/ns/net", os.Getpid(), syscall.Gettid())
	if made <- err; err == nil {
		for call := range n.calls {
			call()
		}
	}
}

// Do runs f inside. The sockets and processes that it makes stay there.
func (n *Namespace) Do(f func() error) error {
	done := make(chan error)
	n.calls <- func() { done <- f() }
	return <-done
}

// Start starts a process that cannot outlive the namespace's thread.
func (n *Namespace) Start(name string, cmd *exec.Cmd) (child *procs.Child, err error) {
	err = n.Do(func() (err error) {
		child, err = procs.StartOnThisThread(name, cmd)
		return err
	})
	return child, err
}

// run runs a command to its end, and returns its output.
func (n *Namespace) run(t T, input, name string, args ...string) string {
	t.Helper()
	cmd := exec.Command(name, args...)
	cmd.Stdin = strings.NewReader(input)
	child, err := n.Start(name, cmd)
	Must(t, err)
	if err := child.Wait(context.Background()); err != nil {
		t.Fatalf("%s: %v\n%s\n%s", cmd, err, input, child.Output())
	}
	return child.Output()
}

// IP runs lines of commands for ip(8).
func (n *Namespace) IP(t T, format string, args ...any) {
	t.Helper()
	n.run(t, fmt.Sprintf(format, args...)+"\n", "ip", "-batch", "-")
}
