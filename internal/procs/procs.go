// Package procs runs OS processes for examples, tests and benchmarks. It starts this program again or any other, reads
// what it prints, and kills it. No child outlives its parent on Linux, and no copy of this program does anywhere.
package procs

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
)

const childVariable = "ISIS_PROCS_CHILD"

// IsChild reports whether this process was made from Self. If so, it will exit when its parent does, however that
// happens, and must leave its standard input alone. Call it first thing in main, or in TestMain.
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

// Self is a command that runs this program again, with the parent's standard error.
func Self(args ...string) *exec.Cmd {
	program, err := os.Executable()
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr, cmd.Err = append(os.Environ(), childVariable+"=1"), os.Stderr, err
	return cmd
}

// Child is a process that this one started.
type Child struct {
	Name string // for messages

	cmd    *exec.Cmd
	input  io.Writer
	output output
	exited chan struct{}
	err    error // valid once exited is closed
}

// Start runs this program again with the arguments.
func Start(name string, args ...string) (*Child, error) { return StartCommand(name, Self(args...)) }

// StartCommand runs any program. The Child takes over those of its three standard streams that cmd leaves nil.
func StartCommand(name string, cmd *exec.Cmd) (c *Child, err error) {
	started := make(chan struct{})
	go func() {
		// Linux kills the child when the thread that started it ends, so no other goroutine may use and end this one.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		child, failure := StartOnThisThread(name, cmd)
		c, err = child, failure
		close(started)
		if failure == nil {
			<-child.exited
		}
	}()
	<-started
	return c, err
}

// StartOnThisThread is StartCommand for a goroutine that is locked to its thread. On Linux the child inherits that
// thread's namespaces, and dies with it.
func StartOnThisThread(name string, cmd *exec.Cmd) (c *Child, err error) {
	c = &Child{Name: name, cmd: cmd, exited: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &c.output
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &c.output
	}
	if cmd.Stdin == nil {
		c.input, err = cmd.StdinPipe()
	}
	if dieWithThread(cmd); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	go func() {
		c.err = cmd.Wait()
		c.output.end()
		close(c.exited)
	}()
	return c, nil
}

// Tell writes a line to the child's standard input.
func (c *Child) Tell(line string) error {
	if c.input == nil {
		return fmt.Errorf("%s was started with an input of its own", c.Name)
	}
	_, err := io.WriteString(c.input, line+"\n")
	return err
}

// PID is the child's process id.
func (c *Child) PID() int { return c.cmd.Process.Pid }

// Signal fails if the child has gone.
func (c *Child) Signal(signal os.Signal) error { return c.cmd.Process.Signal(signal) }

// Kill sends SIGKILL, and returns once the child has gone. It may be called again.
func (c *Child) Kill() {
	_ = c.cmd.Process.Kill() // fails only if it has gone already
	<-c.exited
}

// Wait returns once the child has exited, with an error unless its status was zero.
func (c *Child) Wait(ctx context.Context) error {
	if _, err := c.Exit(ctx); err != nil {
		return err
	}
	return c.err
}

// Exit waits for the child to end, and tells how it did. It fails only if ctx ends first.
func (c *Child) Exit(ctx context.Context) (*os.ProcessState, error) {
	select {
	case <-c.exited:
		return c.cmd.ProcessState, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for %s to exit: %w", c.Name, ctx.Err())
	}
}

// Build compiles a main package into the file at path. The package is named as from dir, and "" is the current one.
func Build(ctx context.Context, dir, pkg, path string) error {
	cmd := exec.CommandContext(ctx, "go", "build", "-o", path, pkg)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building %s: %w\n%s", pkg, err, out)
	}
	return nil
}
