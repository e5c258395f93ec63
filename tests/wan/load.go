//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// grace is how long a load that is stopped waits for its last casts.
const grace = time.Second

// Pace is how a member casts. The zero value is as fast as flow control allows.
type Pace struct {
	Every      time.Duration // at most one cast in this time
	OneAtATime bool          // each waits for the sender's delivery of the last
}

// Load is one member's casting.
type Load struct {
	Group string
	Pace  Pace
}

type runningLoad struct {
	first int // the number of its first cast
	stop  context.CancelFunc
	done  chan error
}

// Cast starts a load, and returns once its first cast is queued.
func (s *Site) Cast(l Load, _ *None) error {
	return s.withMember(l.Group, func(m *member) error {
		ctx, stop := context.WithCancel(context.Background())
		load, body := &runningLoad{stop: stop, done: make(chan error, 1)}, make([]byte, m.group.Size)
		m.mu.Lock()
		m.load, load.first = load, len(m.sent)
		m.mu.Unlock()
		if err := m.cast(ctx, body); err != nil {
			return err
		}
		go func() { load.done <- m.keepCasting(ctx, l.Pace, body) }()
		return nil
	})
}

func (m *member) keepCasting(ctx context.Context, pace Pace, body []byte) error {
	for last := time.Now(); ; {
		if pace.OneAtATime {
			m.awaitOwn(ctx)
		}
		time.Sleep(pace.Every - time.Since(last))
		if last = time.Now(); ctx.Err() != nil {
			return nil
		}
		if err := m.cast(ctx, body); err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
}

func (m *member) cast(ctx context.Context, body []byte) error {
	var options []isis.Option
	if m.group.Label != "" {
		options = append(options, isis.Label(m.group.Label))
	}
	if m.group.Sequenced {
		options = append(options, isis.Sequenced())
	}
	m.mu.Lock()
	binary.BigEndian.PutUint64(body, uint64(len(m.sent)))
	m.sent = append(m.sent, time.Now())
	m.mu.Unlock()
	err := m.process.ABCast(ctx, isis.To(m.group.Name), body, options...)
	if err != nil {
		m.mu.Lock()
		m.sent = m.sent[:len(m.sent)-1]
		m.mu.Unlock()
	}
	return err
}

// awaitOwn returns once the member has delivered all that it sent, or ctx has ended.
func (m *member) awaitOwn(ctx context.Context) {
	for ctx.Err() == nil {
		delivered := m.delivered.Next()
		m.mu.Lock()
		all := len(m.took) == len(m.sent)
		m.mu.Unlock()
		if all {
			return
		}
		select {
		case <-delivered:
		case <-ctx.Done():
		}
	}
}

// Stop ends the member's load, and tells how long each of its casts took to reach the member itself. One that is still
// on its way counts with its age, so that a stall cannot hide.
func (s *Site) Stop(group string, took *[]time.Duration) error {
	return s.withMember(group, func(m *member) error {
		m.mu.Lock()
		load := m.load
		m.mu.Unlock()
		load.stop()
		if err := <-load.done; err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(context.Background(), grace)
		defer cancel()
		m.awaitOwn(ctx)

		m.mu.Lock()
		defer m.mu.Unlock()
		all := slices.Clone(m.took)
		for _, at := range m.sent[len(all):] {
			all = append(all, time.Since(at))
		}
		*took = all[load.first:]
		return nil
	})
}
