// Package procs lets an example run copies of itself as separate OS processes, hear from them, and kill them.
package procs

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
)

const childVariable = "ISIS_EXAMPLE_CHILD"

// IsChild reports whether Start made this process. If so, the process will exit when its parent does, however that
// happens. Call it first thing in main, or in TestMain.
func IsChild() bool {
	if os.Getenv(childVariable) == "" {
		return false
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // the parent holds the other end
		os.Exit(1)
	}()
	return true
}

// Child is a running copy of this program. Its standard error is the parent's.
type Child struct {
	Name string

	cmd    *exec.Cmd
	exited chan struct{}
	err    error // valid once exited is closed

	mu    sync.Mutex
	lines []string      // the latest of its standard output that Await has not returned
	grown chan struct{} // closed and replaced at each line
}

const maxLines = 1 << 16

// Start runs this program again with the arguments. The name is for messages.
func Start(name string, args ...string) (*Child, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	c := &Child{Name: name, cmd: exec.Command(program, args...), exited: make(chan struct{}), grown: make(chan struct{})}
	c.cmd.Env = append(os.Environ(), childVariable+"=1")
	c.cmd.Stderr = os.Stderr
	if _, err := c.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	out, err := c.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := c.cmd.Start(); err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	go c.listen(out)
	return c, nil
}

func (c *Child) listen(out io.Reader) {
	for r := bufio.NewReader(out); ; {
		line, err := r.ReadString('\n')
		if err != nil {
			break
		}
		c.mu.Lock()
		c.lines = append(c.lines[max(0, len(c.lines)+1-maxLines):], strings.TrimRight(line, "\r\n"))
		close(c.grown)
		c.grown = make(chan struct{})
		c.mu.Unlock()
	}
	c.err = c.cmd.Wait()
	close(c.exited)
}

// Await takes the earliest line of the child's output that has the prefix, waiting for one if need be, and returns
// the rest of it. Other lines stay for later calls.
func (c *Child) Await(ctx context.Context, prefix string) (string, error) {
	for over := false; ; {
		c.mu.Lock()
		grown := c.grown
		if i := slices.IndexFunc(c.lines, func(l string) bool { return strings.HasPrefix(l, prefix) }); i >= 0 {
			line := c.lines[i]
			c.lines = slices.Delete(c.lines, i, i+1)
			c.mu.Unlock()
			return line[len(prefix):], nil
		}
		c.mu.Unlock()
		if over {
			return "", fmt.Errorf("%s ended (%v) without printing %q", c.Name, c.cmd.ProcessState, prefix)
		}
		select {
		case <-grown:
		case <-c.exited:
			over = true
		case <-ctx.Done():
			return "", fmt.Errorf("waiting for %s to print %q: %w", c.Name, prefix, ctx.Err())
		}
	}
}

// PID is the child's process id.
func (c *Child) PID() int { return c.cmd.Process.Pid }

// Kill sends SIGKILL, and returns once the child has gone. It may be called again.
func (c *Child) Kill() {
	_ = c.cmd.Process.Kill() // fails only if it has gone already
	<-c.exited
}

// Wait returns once the child has exited, with an error unless its status was zero.
func (c *Child) Wait(ctx context.Context) error {
	select {
	case <-c.exited:
		return c.err
	case <-ctx.Done():
		return fmt.Errorf("waiting for %s to exit: %w", c.Name, ctx.Err())
	}
}

// FreeAddrs returns n loopback addresses on which nothing listens. Their ports lie below those that systems hand to
// outgoing connections, so that a killed child finds its own still free.
func FreeAddrs(n int) ([]string, error) {
	var addrs []string
	for tries := 0; len(addrs) < n; tries++ {
		l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000)))
		if err == nil {
			defer l.Close() // not before the end, so that the ports differ
			addrs = append(addrs, l.Addr().String())
		} else if tries > 100*n {
			return nil, fmt.Errorf("finding a free port: %w", err)
		}
	}
	return addrs, nil
}
