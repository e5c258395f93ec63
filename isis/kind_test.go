package isis_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/isis"
)

func TestMembersCaptureNoStateForAnotherKind(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var captured journal
		h := stateOf("")
		h.Snapshot = func(context.Context) (io.WriterTo, error) {
			captured.add("snapshot")
			return strings.NewReader(""), nil
		}
		member, p := w.attach(0, "member"), w.attach(1, "p")
		w.join(member, "g", h, isis.GroupKind("ledger"))
		_, err := p.Join(w.ctx, "g", stateOf(""), isis.GroupKind("chat"), isis.StateVersion(2))
		if w.is(err, isis.ErrIncompatible); !strings.Contains(err.Error(), `kind "ledger", not "chat"`) {
			t.Errorf("the error does not name both kinds: %v", err)
		}
		w.shows(&captured)
		w.join(p, "g", stateOf(""), isis.GroupKind("ledger"))
		w.shows(&captured, "snapshot")
		w.clean(member, p)
	})
}

// Joiners whose donor dies find only each other. That says nothing of the group's kind, and they may try again.
func TestLosingTheLastDonorIsNotIncompatible(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		h := stateOf("")
		h.Snapshot = func(ctx context.Context) (io.WriterTo, error) { <-ctx.Done(); return nil, ctx.Err() }
		w.join(w.attach(0, "donor"), "g", h, isis.GroupKind("ledger"))
		var joins []func() error
		for i, kind := range []string{"ledger", "chat", "ledger"} {
			p := w.attach(1+i%2, kind)
			joins = append(joins, inBackground(func() error {
				_, err := p.Join(w.ctx, "g", stateOf(""), isis.GroupKind(kind))
				return err
			}))
			w.rest()
		}
		w.Crash(0)
		for _, join := range joins {
			if err := join(); !errors.Is(err, isis.ErrNoState) || errors.Is(err, isis.ErrIncompatible) {
				t.Errorf("the join ended with %v", err)
			}
		}
	})
}

func TestBadGroupKind(t *testing.T) {
	inWorld(t, 1, false, func(t *testing.T, w *world) {
		p := w.attach(0, "p")
		_, err := p.Join(w.ctx, "g", stateOf(""), isis.GroupKind(strings.Repeat("k", 65)))
		w.is(err, isis.ErrTooLarge)
		if _, err = p.Join(w.ctx, "g", isis.Handler{}, isis.GroupKind("k")); err == nil {
			t.Error("a kind was accepted with no state to check it by")
		}
		w.join(p, "g", stateOf(""), isis.GroupKind(strings.Repeat("k", 64)))
	})
}
