//go:build unix

package main

import (
	"bufio"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// fullPipe returns the writing end of a pipe that has no room, and whose reader never reads.
func fullPipe(t *testing.T) *os.File {
	r, w, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	raw, err := w.SyscallConn()
	check(t, err)
	check(t, raw.Control(func(fd uintptr) {
		for err == nil {
			_, err = syscall.Write(int(fd), []byte{'\n'})
		}
	}))
	if !errors.Is(err, syscall.EAGAIN) {
		t.Fatal(err)
	}
	return w
}

// brokenPipe returns the writing end of a pipe whose reader has gone.
func brokenPipe(t *testing.T) *os.File {
	r, w, err := os.Pipe()
	check(t, err)
	check(t, r.Close())
	t.Cleanup(func() { _ = w.Close() })
	return w
}

// serveLoggingTo starts a daemon, and waits until a client has joined a group through it.
func serveLoggingTo(t *testing.T, stderr *os.File) *child {
	socket := filepath.Join(scratch(t), "s")
	c := spawnWith(t, nil, stderr, "--socket", socket, "--listen", "127.0.0.1:0", "--log-level", "debug")
	eventually(t, func() (bool, any) {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		p, err := isis.Dial(ctx, socket, "p")
		if err == nil {
			defer p.Close()
			_, err = p.Join(ctx, "g", isis.Handler{})
		}
		return err == nil, err
	})
	return c
}

func (c *child) killedBy(want syscall.Signal) {
	c.Helper()
	if state := c.exit(); state.Sys().(syscall.WaitStatus).Signal() != want {
		c.Errorf("it ended with %q, want %q", state, want)
	}
}

func TestTheDaemonDoesNotDependOnItsStandardError(t *testing.T) {
	t.Parallel()
	for name, pipe := range map[string]func(*testing.T) *os.File{"full": fullPipe, "broken": brokenPipe} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if code := serveLoggingTo(t, pipe(t)).stop(syscall.SIGTERM); code != 0 {
				t.Errorf("SIGTERM gave exit code %d", code)
			}
			if code := spawnWith(t, nil, pipe(t), "--fail-after", "never").wait(); code != exitUsage {
				t.Errorf("a bad setting gave exit code %d", code)
			}
		})
	}
}

func TestANewReaderOfTheLogIsToldWhatWasLost(t *testing.T) {
	t.Parallel()
	fifo := filepath.Join(t.TempDir(), "log")
	check(t, syscall.Mkfifo(fifo, 0o600))
	listen := func() *os.File {
		r, err := os.OpenFile(fifo, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		check(t, err)
		return r
	}
	first := listen()
	w, err := os.OpenFile(fifo, os.O_WRONLY, 0)
	check(t, errors.Join(err, first.Close()))
	c := serveLoggingTo(t, w)
	second := listen()
	defer second.Close()
	check(t, w.Close())
	c.stop(syscall.SIGTERM)
	log, _ := bufio.NewReader(second).ReadString(0) // to the end
	if !strings.Contains(log, `"msg":"log lines were dropped","lines":`) || !strings.Contains(log, "site stopped") {
		t.Errorf("got:\n%s", log)
	}
}

func TestOtherCommandsEndQuietlyWithTheirReader(t *testing.T) {
	t.Parallel()
	a := startDaemon(t, scratch(t), "a")
	status := spawnWith(t, brokenPipe(t), nil, "status", "--socket", a.socket)
	if status.killedBy(syscall.SIGPIPE); status.Output() != "" {
		t.Errorf("it printed %q", status.Output())
	}
}

// A service manager does not restart after exitUsage, which is also what Go gives a crash by default.
func TestACrashIsNotTakenForBadSettings(t *testing.T) {
	t.Parallel()
	a := startDaemon(t, scratch(t), "a")
	check(t, a.Signal(syscall.SIGSEGV))
	a.await("goroutine ")
	a.killedBy(syscall.SIGABRT)
	if a.exit().Sys().(syscall.WaitStatus).CoreDump() && !dumpsToAProgram() {
		t.Error("it left a core file, which would hold the secret")
	}
}

// dumpsToAProgram reports whether Linux leaves it to a handler to obey the limit on core files.
func dumpsToAProgram() bool {
	pattern, _ := os.ReadFile("/proc/sys/kernel/core_pattern") // other systems have none
	return strings.HasPrefix(string(pattern), "|") || strings.HasPrefix(string(pattern), "@")
}
