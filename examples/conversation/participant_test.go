package main

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestExcludedParticipantGoesOnWithItsScript(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, said, ended := isistest.New(t, len(names)), make([]strings.Builder, len(names)), make(chan error)
		ctx, stop := context.WithCancel(t.Context())
		for i := range names {
			go func() {
				ended <- isis.On(c.Site(i)).Run(ctx, "set", func(ctx context.Context, p *isis.Process) error {
					return converse(ctx, p, &said[i])
				})
			}()
		}
		time.Sleep(time.Second)
		c.Partition(0)
		c.Settle()
		c.Heal()
		time.Sleep(10 * time.Second)
		c.Crash(2)
		time.Sleep(10 * time.Second)
		stop()
		for range names {
			if err := <-ended; !errors.Is(err, context.Canceled) && !errors.Is(err, isis.ErrClosed) {
				t.Error(err)
			}
		}

		_, a, _ := strings.Cut(said[0].String(), "took ")
		_, b, _ := strings.Cut(said[1].String(), "took ")
		err := check(strings.TrimSpace(a), strings.TrimSpace(b))
		if err != nil || strings.Count(said[0].String(), "joined") != 2 {
			t.Errorf("%v, after a said:\n%s", err, &said[0])
		}
	})
}
