//go:build unix

package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
)

func TestMain(m *testing.M) {
	if procs.IsChild() {
		main()
	}
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "ISISD_") {
			_ = os.Unsetenv(name)
		}
	}
	os.Exit(m.Run())
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scratch is shorter than t.TempDir, whose paths can be too long for a socket.
func scratch(t *testing.T) string {
	dir, err := os.MkdirTemp("", "isisd")
	check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// transcript gathers what a command prints.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (w *transcript) Write(b []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.Write(b)
}

func (w *transcript) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.String()
}

func eventually(t *testing.T, holds func() (bool, any)) {
	t.Helper()
	polls := time.NewTicker(10 * time.Millisecond)
	defer polls.Stop()
	for deadline := time.Now().Add(20 * time.Second); ; <-polls.C {
		if ok, seen := holds(); ok {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("gave up waiting, at: %+v", seen)
		}
	}
}

// run runs a command in this process, and checks its exit code and that it prints want.
func run(t *testing.T, input string, code int, want string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	out, root := new(transcript), newRoot()
	root.SetArgs(args)
	root.SetIn(strings.NewReader(input))
	root.SetOut(out)
	root.SetErr(out)
	if got := execute(ctx, root); got != code || !strings.Contains(out.String(), want) {
		t.Errorf("isisd %q exited with %d, want %d and %q:\n%s", args, got, code, want, out)
	}
	return out.String()
}

// child is isisd as an OS process.
type child struct {
	*testing.T
	*procs.Child
	socket, addr, http string
}

func spawn(t *testing.T, args ...string) *child {
	t.Helper()
	return spawnWith(t, nil, nil, args...)
}

// spawnWith gives the child files to print to. What it prints to a nil one is gathered.
func spawnWith(t *testing.T, stdout, stderr *os.File, args ...string) *child {
	t.Helper()
	cmd := procs.Self(args...)
	cmd.Env, cmd.Stderr = append(cmd.Env, "GORACE=atexit_sleep_ms=0"), nil
	if stdout != nil {
		cmd.Stdout = stdout
	}
	if stderr != nil {
		cmd.Stderr = stderr
	}
	c, err := procs.StartCommand("isisd", cmd)
	check(t, err)
	t.Cleanup(func() {
		if c.Kill(); t.Failed() {
			t.Logf("isisd %q printed:\n%s", args, c.Output())
		}
	})
	return &child{T: t, Child: c}
}

func startDaemon(t *testing.T, dir, name string, args ...string) *child {
	t.Helper()
	socket := filepath.Join(dir, name+".sock")
	c := spawn(t, append([]string{"--name", name, "--socket", socket, "--listen", "127.0.0.1:0"}, args...)...)
	var entry struct{ Addr, HTTP string }
	check(t, json.Unmarshal([]byte(c.await("isisd is running")), &entry))
	c.socket, c.addr, c.http = socket, entry.Addr, entry.HTTP
	return c
}

// await returns the first line that holds the text.
func (c *child) await(text string) string {
	c.Helper()
	ctx, cancel := context.WithTimeout(c.Context(), 20*time.Second)
	defer cancel()
	line, err := c.Find(ctx, text)
	check(c.T, err)
	return line
}

func (c *child) awaitState(state isis.SiteState, sites int) {
	c.Helper()
	eventually(c.T, func() (bool, any) {
		var s isis.Status
		check(c.T, json.Unmarshal([]byte(run(c.T, "", 0, "", "status", "--json", "--socket", c.socket)), &s))
		return s.State == state && len(s.Sites) == sites, s
	})
}

// stop returns the exit code.
func (c *child) stop(signal syscall.Signal) int {
	_ = c.Signal(signal) // it may have ended already
	return c.wait()
}

func (c *child) wait() int {
	c.Helper()
	return c.exit().ExitCode()
}

func (c *child) exit() *os.ProcessState {
	c.Helper()
	ctx, cancel := context.WithTimeout(c.Context(), 20*time.Second)
	defer cancel()
	state, err := c.Exit(ctx)
	check(c.T, err)
	return state
}
