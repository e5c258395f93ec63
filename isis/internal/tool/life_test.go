package tool_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/board"
	"github.com/isis-go/toolkit/isis/cohort"
	"github.com/isis-go/toolkit/isis/conversation"
	"github.com/isis-go/toolkit/isis/isistest"
)

type handle interface {
	Done() <-chan struct{}
	Err() error
}

type opener func(context.Context, *isis.Process) (h handle, leave func(context.Context) error, err error)

func forEachTool(t *testing.T, test func(*testing.T, *isistest.Cluster, opener)) {
	for name, open := range map[string]opener{
		"board": func(ctx context.Context, p *isis.Process) (handle, func(context.Context) error, error) {
			b, err := board.Open(ctx, p, "g", board.Total)
			return b, b.Close, err
		},
		"cohort": func(ctx context.Context, p *isis.Process) (handle, func(context.Context) error, error) {
			run := func(context.Context, *cohort.Request) ([]byte, error) { return nil, nil }
			m, err := cohort.Join(ctx, p, "g", cohort.Service{Run: run})
			return m, m.Leave, err
		},
		"conversation": func(ctx context.Context, p *isis.Process) (handle, func(context.Context) error, error) {
			c, err := conversation.Join(ctx, p, "g", conversation.Handler{})
			return c, c.Leave, err
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, isistest.New(t, 3), open) })
		})
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func exclude(c *isistest.Cluster, site int) {
	c.Partition(site)
	c.Settle()
	c.Heal()
}

func TestDoneAndErrTellHowAHandleEnded(t *testing.T) {
	forEachTool(t, func(t *testing.T, c *isistest.Cluster, open opener) {
		for _, end := range []string{"left", "closed", "evicted", "excluded"} {
			stall := isis.OnDirect(func(ctx context.Context, _ *isis.Message) { <-ctx.Done() })
			p, err := c.Site(0).Attach("member", stall)
			check(t, err)
			h, leave, err := open(t.Context(), p)
			check(t, err)
			synctest.Wait()
			select {
			case <-h.Done():
				t.Fatalf("done before it was %s: %v", end, h.Err())
			default:
				check(t, h.Err())
			}

			want := isis.ErrClosed
			switch end {
			case "left":
				check(t, errors.Join(leave(t.Context()), p.Err()))
			case "closed":
				check(t, p.Close())
			case "evicted":
				want = isis.ErrSlowConsumer
				check(t, p.CBCast(t.Context(), isis.ToProcess(p.ID()), nil))
			case "excluded":
				want = isis.ErrExcluded
				exclude(c, 0)
			}
			select {
			case <-h.Done():
			case <-time.After(time.Minute):
				t.Fatalf("not done a minute after it was %s", end)
			}
			_ = leave(t.Context()) // must not change the reason
			if !errors.Is(h.Err(), want) {
				t.Errorf("%s: the error is %v", end, h.Err())
			}
		}
	})
}

func TestRunOpensAToolAgainAfterExclusion(t *testing.T) {
	forEachTool(t, func(t *testing.T, c *isistest.Cluster, open opener) {
		other, err := c.Site(1).Attach("other")
		check(t, err)
		_, _, err = open(t.Context(), other)
		check(t, err)

		ctx, stop := context.WithTimeout(t.Context(), time.Hour)
		defer stop()
		var ends []error
		err = isis.On(c.Site(0)).Run(ctx, "member", func(ctx context.Context, p *isis.Process) error {
			h, _, err := open(ctx, p)
			if err != nil {
				return err
			}
			if len(ends) == 0 {
				exclude(c, 0)
			} else {
				stop()
			}
			<-ctx.Done()
			ends = append(ends, h.Err())
			return h.Err()
		})
		if !errors.Is(err, context.Canceled) || len(ends) != 2 || !errors.Is(ends[0], isis.ErrExcluded) || ends[1] != nil {
			t.Errorf("Run returned %v, and its handles' errors were %v", err, ends)
		}
	})
}
