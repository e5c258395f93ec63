// Package tooltest holds the checks that the tests of board, cohort and conversation share.
package tooltest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"runtime"
	"testing"

	"github.com/isis-go/toolkit/isis"
)

// Released is the snapshot that the first release wrote, from the testdata of the package under test. Never write it
// again: it stands for the members that still run that release.
func Released(t testing.TB) []byte {
	b, err := os.ReadFile("testdata/version1.snapshot")
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// Donor creates the group with a member that gives each joiner the snapshot, and does nothing else.
func Donor(t testing.TB, site *isis.Site, group string, snapshot []byte) *isis.Process {
	return join(t, site, group, isis.Handler{
		Snapshot: func(context.Context) (io.WriterTo, error) { return bytes.NewReader(snapshot), nil },
	})
}

// Fetch returns the snapshot that the group gives to a joiner which, like the first release, names no version.
func Fetch(t testing.TB, site *isis.Site, group string) (snapshot []byte) {
	p := join(t, site, group, isis.Handler{Restore: func(_ context.Context, r io.Reader) (err error) {
		snapshot, err = io.ReadAll(r)
		return err
	}})
	if err := p.Close(); err != nil {
		t.Fatal(err)
	}
	return snapshot
}

func join(t testing.TB, site *isis.Site, group string, h isis.Handler) *isis.Process {
	p, err := site.Attach("stand-in")
	if err == nil {
		_, err = p.Join(t.Context(), group, h)
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// Restore gives restore a snapshot that may be hostile, and reports whether it was accepted. The test fails unless a
// refusal matches [isis.ErrIncompatible], and memory follows the bytes that are there, not the sizes that they claim.
func Restore(t testing.TB, snapshot []byte, restore func(context.Context, io.Reader) error) bool {
	// Package gob allocates up to 10 MiB on trust for each slice or map that it is in the middle of, and one byte may
	// stand for a whole struct of zeros.
	const onTrust, perByte = 96 << 20, 2 << 10
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := restore(t.Context(), bytes.NewReader(snapshot))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > onTrust+perByte*uint64(len(snapshot)) {
		t.Fatalf("a snapshot of %d bytes took %d MiB", len(snapshot), used>>20)
	}
	if err != nil && !errors.Is(err, isis.ErrIncompatible) {
		t.Fatalf("the error does not match ErrIncompatible: %v", err)
	}
	return err == nil
}

// Encode returns what a Snapshot handler would send.
func Encode(t testing.TB, snapshot func(context.Context) (io.WriterTo, error)) []byte {
	var b bytes.Buffer
	s, err := snapshot(t.Context())
	if err == nil {
		_, err = s.WriteTo(&b)
	}
	if err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}
