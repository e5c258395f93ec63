//go:build linux

package main

import (
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
)

// trial is one run of one case.
type trial struct {
	rig.Trial
	short bool
}

// period is how long to spend on what takes d in a full run.
func (t *trial) period(d time.Duration) time.Duration {
	if t.short {
		return d / 10
	}
	return d
}

func (t *trial) pass(d time.Duration) { time.Sleep(t.period(d)) }
