//go:build linux

// Package rig runs real isisd processes, each in a network namespace of its own, puts them under a recorded load, and
// breaks them. It needs root, iproute2 and nftables. No namespace has a route to anything but the others.
package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
)

// T is the part of testing.TB that the rig needs, so that a command can use it too.
type T interface {
	Helper()
	Cleanup(func())
	Failed() bool
	Fatalf(format string, args ...any)
	Logf(format string, args ...any)
}

// Patience bounds every wait. It is far above any time to recover, even a flapping site's minute, so that a busy
// machine fails no test.
const Patience = 2 * time.Minute

// Program is the path of an isisd.
type Program string

// Build compiles isisd into dir, after making sure that the rig can run here.
func Build(dir string) (Program, error) {
	if os.Geteuid() != 0 {
		return "", fmt.Errorf("making network namespaces needs root, and this is user %d", os.Geteuid())
	}
	for _, tool := range []string{"ip", "nft"} {
		if _, err := exec.LookPath(tool); err != nil {
			return "", fmt.Errorf("install iproute2 and nftables: %w", err)
		}
	}
	path := filepath.Join(dir, "isisd")
	if err := procs.Build(context.Background(), "", "github.com/isis-go/toolkit/cmd/isisd", path); err != nil {
		return "", fmt.Errorf("run this inside the repository: %w", err)
	}
	return Program(path), nil
}

// Await polls until the condition returns nil, and fails with its last error if that takes longer than Patience.
func Await(t T, what string, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(20 * time.Millisecond) {
		late := time.Now().After(deadline)
		err := condition()
		if err == nil {
			return
		}
		if late {
			t.Fatalf("waited %v for %s: %v", Patience, what, err)
		}
	}
}

// Must fails at an error.
func Must(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}
