//go:build faults

package faults

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// flood casts as fast as flow control allows, and counts the bytes.
func flood(ctx context.Context, p *isis.Process, group string, size int, sent *atomic.Int64) error {
	for body := make([]byte, size); ctx.Err() == nil; sent.Add(int64(size)) {
		if err := p.ABCast(ctx, isis.To(group), body, isis.Label(group)); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// patiently is a context that ends after rig.Patience.
func patiently(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	t.Cleanup(cancel)
	return ctx
}

func attach(t *testing.T, s *rig.Site, name string) *isis.Process {
	t.Helper()
	p, err := isis.Dial(patiently(t), s.Socket, name)
	rig.Must(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func join(t *testing.T, p *isis.Process, group string, h isis.Handler) *isis.Group {
	t.Helper()
	g, err := p.Join(patiently(t), group, h)
	rig.Must(t, err)
	return g
}

func receive[T any](t *testing.T, what string, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-patiently(t).Done():
		t.Fatalf("waited %v for %s", rig.Patience, what)
	}
	return value
}
