//go:build linux

package rig

import (
	"errors"
	"fmt"
	"os"
	"runtime"
)

// Trial is the T of one case of a benchmark command.
type Trial struct {
	Name     string
	cleanups []func()
	err      error
}

// Run returns once all that f made has been removed.
func (t *Trial) Run(f func()) error {
	done := make(chan struct{})
	go func() {
		defer close(done)
		t.Scope(f)
	}()
	<-done
	return t.err
}

// Scope cleans up after f, even if it fails.
func (t *Trial) Scope(f func()) {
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

func (t *Trial) Helper()          {}
func (t *Trial) Cleanup(f func()) { t.cleanups = append(t.cleanups, f) }
func (t *Trial) Failed() bool     { return t.err != nil }

func (t *Trial) Fatalf(format string, args ...any) {
	t.err = errors.Join(t.err, fmt.Errorf(format, args...))
	runtime.Goexit()
}

func (t *Trial) Logf(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "%s: %s\n", t.Name, fmt.Sprintf(format, args...))
}
