//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"time"
)

// trial is one run of one case, and the rig's T.
type trial struct {
	name     string
	short    bool
	cleanups []func()
	err      error
}

// run returns once all that measure made has been removed.
func (t *trial) run(measure func(*trial)) error {
	done := make(chan struct{})
	go func() {
		defer close(done)
		t.scope(func() { measure(t) })
	}()
	<-done
	return t.err
}

// scope cleans up after f, even if it fails.
func (t *trial) scope(f func()) {
	outer := t.cleanups
	t.cleanups = nil
	defer func() {
		for _, cleanup := range t.cleanups {
			defer cleanup()
		}
		t.cleanups = outer
	}()
	f()
}

func (t *trial) Helper()          {}
func (t *trial) Cleanup(f func()) { t.cleanups = append(t.cleanups, f) }
func (t *trial) Failed() bool     { return t.err != nil }

func (t *trial) Fatalf(format string, args ...any) {
	t.err = errors.Join(t.err, fmt.Errorf(format, args...))
	runtime.Goexit()
}

func (t *trial) Logf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "%s: %s\n", t.name, fmt.Sprintf(format, args...))
}

// period is how long to spend on what takes d in a full run.
func (t *trial) period(d time.Duration) time.Duration {
	if t.short {
		return d / 10
	}
	return d
}

func (t *trial) pass(d time.Duration) { time.Sleep(t.period(d)) }
