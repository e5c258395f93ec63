//go:build faults

package faults

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

const stallAfter = 10 * time.Second // the default

// slowConsumer floods a group in which one member takes nothing. That is made by stall, whose result wakes it after its
// eviction, and returns what it was told.
func slowConsumer(t *testing.T, want string, stall func(*rig.Site) (wake func() string)) {
	c, load := loaded(t, 3)
	view, host := c.AwaitView(c.Sites), c.Sites[1]
	var sent, atEviction atomic.Int64
	evicted := make(chan isis.View, 1)
	sender := attach(t, c.Sites[0], "sender")
	group := join(t, sender, "slow", isis.Handler{View: func(_ context.Context, v isis.View) {
		if len(v.Failed)+len(v.Left) > 0 {
			atEviction.Store(sent.Load())
			evicted <- v
		}
	}})
	wake := stall(host)
	awaitMembers(t, group, 2)

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	began, flooded := time.Now(), make(chan error, 1)
	go func() { flooded <- flood(ctx, sender, "slow", 16<<10, &sent) }()
	var peak float64
	rig.Await(t, "the eviction", func() error {
		if len(evicted) > 0 {
			return nil
		}
		peak = max(peak, host.Metrics()["go_memstats_heap_alloc_bytes"])
		return errors.New("the process is still a member")
	})
	took := time.Since(began)
	recovered(t, "the stall", took)
	if v := <-evicted; len(v.Failed) != 1 || !slices.Equal(v.Members, []isis.ProcessID{sender.ID()}) || took < stallAfter/2 {
		t.Errorf("after %v came %+v", took, v)
	}
	if atEviction.Load() > 64<<20 || peak > 128<<20 {
		t.Errorf("the sender got %d MiB out, and the daemon's heap reached %.0f MiB", atEviction.Load()>>20, peak/(1<<20))
	}
	rig.Await(t, "the sender to go on", func() error {
		if sent.Load() < atEviction.Load()+16<<20 {
			return errors.New("it is still held")
		}
		return nil
	})
	stop()
	if err := <-flooded; !errors.Is(err, context.Canceled) {
		t.Errorf("the sender got %v", err)
	}
	if told := wake(); !strings.Contains(told, want) {
		t.Errorf("the process was told %q", told)
	}
	finishUnchanged(t, c, load, view)
}

func awaitMembers(t *testing.T, g *isis.Group, n int) {
	t.Helper()
	rig.Await(t, fmt.Sprint(n, " members"), func() error {
		if v := g.View(); len(v.Members) != n {
			return fmt.Errorf("the view is %+v", v)
		}
		return nil
	})
}

func TestSlowConsumer(t *testing.T) {
	t.Parallel()
	t.Run("handler hangs", func(t *testing.T) {
		slowConsumer(t, isis.ErrSlowConsumer.Error(), func(s *rig.Site) func() string {
			p := attach(t, s, "hanging")
			join(t, p, "slow", isis.Handler{Message: func(context.Context, *isis.Message) { <-t.Context().Done() }})
			return func() string { return fmt.Sprint(p.Err()) }
		})
	})
	t.Run("program frozen", func(t *testing.T) {
		slowConsumer(t, "slow consumer", func(s *rig.Site) func() string {
			child, err := procs.StartCommand("isisd join", exec.Command(string(isisd), "join", "slow", "--socket", s.Socket))
			rig.Must(t, err)
			t.Cleanup(child.Kill)
			s.Await("the member", func(status isis.Status) bool {
				return slices.ContainsFunc(status.Groups, func(g isis.GroupStatus) bool { return g.Name == "slow" && len(g.Members) == 2 })
			})
			rig.Must(t, child.Signal(syscall.SIGSTOP))
			return func() string {
				rig.Must(t, child.Signal(syscall.SIGCONT))
				return fmt.Sprint(child.Wait(patiently(t)), ": ", child.Output())
			}
		})
	})
	t.Run("text client stops reading", func(t *testing.T) {
		slowConsumer(t, `"code":"slow_consumer"`, func(s *rig.Site) func() string {
			conn, err := net.Dial("unix", s.Socket)
			rig.Must(t, err)
			t.Cleanup(func() { _ = conn.Close() })
			_, err = io.WriteString(conn, `{"op":"attach","name":"deaf"}`+"\n"+`{"op":"join","group":"slow"}`+"\n")
			rig.Must(t, err)
			return func() string {
				rig.Must(t, conn.SetDeadline(time.Now().Add(rig.Patience)))
				all, err := io.ReadAll(conn)
				return fmt.Sprintf("%s (%v)", all[max(0, len(all)-300):], err)
			}
		})
	})
}

// This runs alone, since it is all work and no waiting.
func TestChurnLeavesNothingBehind(t *testing.T) {
	const processes, joins, labels = 100, 10_000, 100_000
	c := isisd.New(t, 3)
	c.Start()
	view := c.AwaitView(c.Sites)
	// Every other join creates a group, and the rest share one.
	churn := func(s *rig.Site, name string, share int) error {
		ctx := t.Context()
		p, err := isis.Dial(ctx, s.Socket, name)
		if err != nil {
			return err
		}
		defer p.Close()
		for i := range joins / share {
			group := "shared"
			if i%2 == 0 {
				group = fmt.Sprint(name, "-", i)
			}
			g, err := p.Join(ctx, group, isis.Handler{})
			for j := 0; j < labels/joins && err == nil; j++ {
				err = p.ABCast(ctx, isis.To("stay"), nil, isis.Label(fmt.Sprint(name, "-", i, "-", j)))
			}
			if err == nil {
				err = g.Leave(ctx)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	var delivered atomic.Int64
	for _, s := range c.Sites {
		join(t, attach(t, s, "stay"), "stay", isis.Handler{Message: func(context.Context, *isis.Message) { delivered.Add(1) }})
	}
	phase := func(name string, share int) {
		load := c.Load(4 * pace)
		var work sync.WaitGroup
		for i := range processes {
			work.Go(func() {
				if err := churn(c.Sites[i%len(c.Sites)], fmt.Sprint(name, i), share); err != nil {
					t.Error(err)
				}
			})
		}
		work.Wait()
		finishUnchanged(t, c, load, view)
	}
	phase("warm", 10*processes)
	var before []rig.Usage
	for _, s := range c.Sites {
		before = append(before, s.Usage())
	}
	phase("churn", processes)
	for i, s := range c.Sites {
		s.Await("no backlog", func(status isis.Status) bool { return status.Backlog == isis.Backlog{} })
		t.Logf("site %s went from %v to %v", s.Name, before[i], s.AwaitFlat(before[i]))
	}
	if want := int64(len(c.Sites) * (labels + labels/10)); delivered.Load() != want {
		t.Errorf("%d messages were delivered, of %d", delivered.Load(), want)
	}
}
