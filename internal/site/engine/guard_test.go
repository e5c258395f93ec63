package engine

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

func TestABrokenInvariantEndsAllEffects(t *testing.T) {
	cfg := Config{Self: ids.SiteID{Name: "a", Incarnation: 1}, Expect: 1, FailAfter: time.Second, NewFounding: 1}
	cfg.Alone, cfg.MayFound = true, true
	e, err := New(cfg, 0)
	if err != nil || !e.Drain(0).Ready {
		t.Fatalf("a lone site is not ready: %v", err)
	}
	e.Submit(e.Attach("p").Number, &port.Join{Group: "g"})
	e.reported.level = ids.TopLevel // as if it had been there
	for range 2 {
		effects := e.Drain(0)
		if b := effects.Broken; b == nil || !strings.Contains(b.Error(), "level has fallen") ||
			!bytes.Contains(b.Stack, []byte("drain.go")) || len(effects.Notices) > 0 {
			t.Fatalf("got %+v", effects)
		}
	}
}
