//go:build faults

package faults

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// halfState is many chunks, so that a joiner has part of the state when its donor dies.
const halfState = 2 << 20

// counter is a member whose state is a count of messages, and padding. It reports each step of a transfer.
type counter struct {
	t     *testing.T
	step  func(name string)
	count atomic.Uint64
}

type snapshot struct {
	of    *counter
	count uint64
}

func (s snapshot) WriteTo(w io.Writer) (n int64, err error) {
	half := make([]byte, halfState)
	binary.BigEndian.PutUint64(half, s.count)
	for _, step := range []string{"before writing", "half written"} {
		s.of.step(step)
		if _, err := w.Write(half); err != nil {
			return n, err
		}
		n += halfState
	}
	s.of.step("all written")
	return n, nil
}

func (c *counter) handler() isis.Handler {
	return isis.Handler{
		Message: func(context.Context, *isis.Message) { c.count.Add(1) },
		Snapshot: func(context.Context) (io.WriterTo, error) {
			c.step("snapshot")
			return snapshot{c, c.count.Load()}, nil
		},
		Restore: func(_ context.Context, r io.Reader) error {
			c.step("before reading")
			state, err := io.ReadAll(r)
			if err != nil {
				return err
			}
			if len(state) != 2*halfState {
				return fmt.Errorf("a state of %d bytes ended as if it were whole", len(state))
			}
			c.step("all read")
			c.count.Store(binary.BigEndian.Uint64(state))
			return nil
		},
	}
}

func (c *counter) await(count uint64) {
	c.t.Helper()
	rig.Await(c.t, fmt.Sprint("a count of ", count), func() error {
		if now := c.count.Load(); now != count {
			return fmt.Errorf("it is %d", now)
		}
		return nil
	})
}

func TestDeathInStateTransfer(t *testing.T) {
	c, load := loaded(t, 3)
	for _, step := range []string{"snapshot", "before writing", "half written", "all written", "before reading", "all read"} {
		for _, donorDies := range []bool{true, false} {
			dieInTransfer(t, c, load, step, donorDies)
		}
	}
	load.Finish()
}

func dieInTransfer(t *testing.T, c *rig.Cluster, load *rig.Load, step string, donorDies bool) {
	name := fmt.Sprintf("%s, donor dies: %v", step, donorDies)
	t.Log(name)
	halted, resume := make(chan struct{}), make(chan struct{})
	var armed atomic.Bool
	halt := func(at string) {
		if at == step && armed.CompareAndSwap(true, false) {
			close(halted)
			select {
			case <-resume:
			case <-t.Context().Done():
			}
		}
	}
	donor, second, joiner := &counter{t: t, step: halt}, &counter{t: t, step: func(string) {}}, &counter{t: t, step: halt}
	processes := []*isis.Process{attach(t, c.Sites[0], "donor"), attach(t, c.Sites[1], "second"), attach(t, c.Sites[2], "joiner")}
	join(t, processes[0], name, donor.handler())
	group := join(t, processes[1], name, second.handler())
	armed.Store(true)
	serve := func(count uint64) {
		rig.Must(t, processes[1].ABCast(patiently(t), isis.To(name), nil))
		second.await(count)
	}
	serve(1)

	ctx, joined := patiently(t), make(chan error, 1)
	go func() {
		_, err := processes[2].Join(ctx, name, joiner.handler())
		joined <- err
	}()
	receive(t, "the step", halted)
	serve(2)
	victim, survivor := c.Sites[2], donor
	if donorDies {
		victim, survivor = c.Sites[0], joiner
	}
	killed := victim.Kill()
	close(resume)
	serve(3)
	// A joiner that has read everything may finish before it notices that its daemon has gone.
	if err := receive(t, "the join", joined); donorDies && err != nil {
		t.Fatalf("the join ended with %v", err)
	}
	awaitMembers(t, group, 2)
	survivor.await(3)
	recovered(t, "the kill", time.Since(killed))
	for _, p := range processes {
		_ = p.Close() // one has lost its daemon
	}
	load.Served(victim.Start(), c.Sites)
}
