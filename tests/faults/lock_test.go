//go:build faults

package faults

import (
	"context"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/lock"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// The holder's daemon is slower than the others to notice silence, which its client must learn and pass on.
func TestLockHolderBehindAFirewall(t *testing.T) {
	t.Parallel()
	c := isisd.New(t, 3)
	victim, rest := c.Sites[:1], c.Sites[1:]
	victim[0].Flags = rig.Flags{"fail-after": "4s"}
	c.Start()
	open := func(s *rig.Site) *lock.Table {
		table, err := lock.Open(patiently(t), isis.Via(s.Socket), "locks")
		rig.Must(t, err)
		t.Cleanup(func() { _ = table.Close() })
		return table
	}
	successor := open(rest[0])
	held, err := open(victim[0]).Lock(patiently(t), "x")
	rig.Must(t, err)
	told := make(chan time.Time, 1)
	context.AfterFunc(held.Context(), func() { told <- time.Now() })

	began := c.Break(rig.Refusal.From(rest, victim) + rig.Silence.From(victim, rest))
	_, err = successor.Lock(patiently(t), "x")
	rig.Must(t, err)
	if held.Context().Err() == nil {
		t.Error("there are two live holders")
	}
	recovered(t, "the cut to the next grant", time.Since(began))
	recovered(t, "the cut until the holder was told", receive(t, "the holder to be told", told).Sub(began))
	c.Repair()
}
