package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/cmd/isisd/internal/terminal"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/isis"
)

// bench is a group of its own, whose first member sends.
type bench struct {
	kind     *kindFlag
	size     int
	duration time.Duration
	group    string
	members  []*member
	progress func(phase string, done float64, count int64)
}

type member struct {
	*isis.Process
	delivered atomic.Int64
	goal      atomic.Int64 // the count at which to signal reached
	reached   chan struct{}
}

func benchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "bench", Short: "Measure throughput and latency", Args: cobra.NoArgs,
		Long: `Measure one sender in a new group, first casting as fast as it may and then one message at a time.
A message counts once every member has delivered it.

By default it starts three sites of its own on loopback. With --socket it puts a member on each daemon
named, and loads that cluster.`,
		Example: "  isisd bench\n  isisd bench --kind cbcast --size 4096\n  isisd bench --socket a.sock --socket b.sock --socket c.sock",
	}
	b := &bench{kind: addKindFlag(cmd), group: "bench-" + rand.Text()[:8]}
	cmd.Flags().IntVar(&b.size, "size", 100, "`bytes` in each message")
	cmd.Flags().DurationVar(&b.duration, "duration", 3*time.Second, "length of each of the two phases")
	sockets := cmd.Flags().StringArray("socket", nil, "`path` of a running daemon's socket; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if b.size < 0 || b.size > ids.MaxBody || b.duration <= 0 {
			return exitError{exitUsage, fmt.Errorf("--size must be from 0 to %d, and --duration above 0", ids.MaxBody)}
		}
		for _, socket := range *sockets {
			c := new(client)
			c.settings.Socket = socket
			p, err := c.dial(cmd, "bench")
			if err != nil {
				return err
			}
			defer release(p)
			b.members = append(b.members, &member{Process: p})
		}
		for seeds := []string(nil); len(*sockets) == 0 && len(b.members) < 3; {
			site, err := isis.Start(cmd.Context(), isis.Config{Seeds: seeds})
			if err != nil {
				return err
			}
			defer site.Close()
			p, err := site.Attach("bench")
			if err != nil {
				return err
			}
			seeds, b.members = []string{site.Addr()}, append(b.members, &member{Process: p})
		}
		return b.run(cmd)
	}
	return cmd
}

func (b *bench) run(cmd *cobra.Command) error {
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	for _, m := range b.members {
		m.reached = make(chan struct{}, 1)
		if _, err := m.Join(ctx, b.group, isis.Handler{Message: m.count}); err != nil {
			return err
		}
	}
	lineEnd, wipe := "\n", ""
	if terminal.Is(cmd.ErrOrStderr()) {
		lineEnd, wipe = "\r", "\x1b[K"
	}
	b.progress = func(phase string, done float64, count int64) {
		cmd.PrintErrf("%s%s: %3.0f%%, %d messages%s", wipe, phase, 100*min(done, 1), count, lineEnd)
	}
	what := b.kind.String()
	if b.kind.sequenced {
		what += " abcast"
	}
	_, _ = fmt.Fprintf(out, "%s of %d bytes from one sender to %d members\n", what, b.size, len(b.members))

	start := time.Now()
	sent, err := b.phase(ctx, "throughput", func() error { return nil })
	if err == nil {
		err = b.await(ctx, sent)
	}
	if cmd.PrintErr(wipe); err != nil {
		return err
	}
	rate := float64(sent) / time.Since(start).Seconds()
	_, _ = fmt.Fprintf(out, "throughput  %.0f messages/s, %.1f MB/s\n", rate, rate*float64(b.size)/1e6)

	var times []time.Duration
	start = time.Now()
	_, err = b.phase(ctx, "latency", func() error {
		sent++
		err := b.await(ctx, sent)
		times, start = append(times, time.Since(start).Round(time.Microsecond)), time.Now()
		return err
	})
	if cmd.PrintErr(wipe); err != nil {
		return err
	}
	slices.Sort(times)
	_, err = fmt.Fprintf(out, "latency     median %v, 99th percentile %v, of %d messages\n", times[len(times)/2], times[len(times)*99/100], len(times))
	return err
}

// phase casts, at least once, until its time is up, and runs after following each cast.
func (b *bench) phase(ctx context.Context, name string, after func() error) (int64, error) {
	var sent atomic.Int64
	var over atomic.Bool
	result := make(chan error, 1)
	go func() {
		var err error
		for body := make([]byte, b.size); err == nil && (sent.Load() == 0 || !over.Load()); sent.Add(1) {
			if err = b.kind.cast(ctx, b.members[0].Process, b.group, body); err == nil {
				err = after()
			}
		}
		result <- err
	}()
	defer time.AfterFunc(b.duration, func() { over.Store(true) }).Stop()
	ticks := time.NewTicker(min(max(b.duration/5, time.Millisecond), time.Second))
	defer ticks.Stop()
	for start := time.Now(); ; {
		select {
		case err := <-result:
			return sent.Load(), err
		case <-ticks.C:
			b.progress(name, time.Since(start).Seconds()/b.duration.Seconds(), sent.Load())
		}
	}
}

func (m *member) count(context.Context, *isis.Message) {
	if m.delivered.Add(1) == m.goal.Load() {
		select {
		case m.reached <- struct{}{}:
		default:
		}
	}
}

// await returns once every member has delivered that many messages.
func (b *bench) await(ctx context.Context, count int64) error {
	for _, m := range b.members {
		for m.goal.Store(count); m.delivered.Load() < count; {
			select {
			case <-m.reached:
			case <-m.Done():
				return m.Err()
			case <-b.members[0].Done():
				return b.members[0].Err()
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
	return nil
}
