package isis_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestDonorSeesTheHintAndOthersMayDecline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := isistest.New(t, 1).Site(0)
		join := func(donates bool, hint string) (state string, err error) {
			p, err := site.Attach("member")
			if err != nil {
				t.Fatal(err)
			}
			_, err = p.Join(t.Context(), "g", isis.Handler{
				Snapshot: func(ctx context.Context) (io.WriterTo, error) {
					if !donates {
						return nil, isis.ErrNotDonor
					}
					return strings.NewReader("after " + string(isis.JoinerHint(ctx))), nil
				},
				Restore: func(_ context.Context, r io.Reader) error {
					b, err := io.ReadAll(r)
					state = string(b)
					return err
				},
			}, isis.GroupKind(strings.Repeat("k", 64)), isis.StateHint([]byte(hint)))
			return state, err
		}
		founder, err := site.Attach("founder")
		if err != nil {
			t.Fatal(err)
		}
		declines := false
		_, err = founder.Join(t.Context(), "g", isis.Handler{Snapshot: func(context.Context) (io.WriterTo, error) {
			if declines {
				return nil, isis.ErrNotDonor
			}
			return strings.NewReader(""), nil
		}})
		if _, joinErr := join(false, ""); err != nil || joinErr != nil {
			t.Fatal(err, joinErr)
		}
		declines = true
		if _, err := join(true, ""); !errors.Is(err, isis.ErrNoState) || errors.Is(err, isis.ErrIncompatible) {
			t.Fatalf("with every member declining: %v", err)
		}
		declines = false
		if _, err := join(true, ""); err != nil {
			t.Fatal(err)
		}
		declines = true
		longest := strings.Repeat("h", 128)
		if state, err := join(false, longest); err != nil || state != "after "+longest {
			t.Fatalf("the third member gave %q, %v", state, err)
		}
		if _, err := join(false, longest+"h"); !errors.Is(err, isis.ErrTooLarge) {
			t.Fatalf("too long a hint gave %v", err)
		}
	})
}

func TestExcusedWorkDoesNotCountTowardEviction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p *isis.Process
		p, err := isistest.New(t, 1).Site(0).Attach("slow", isis.OnDirect(func(context.Context, *isis.Message) {
			p.Excuse(func() { time.Sleep(time.Minute) })
			time.Sleep(time.Minute)
		}))
		if err == nil {
			err = p.CBCast(t.Context(), isis.ToProcess(p.ID()), nil)
		}
		if time.Sleep(time.Minute); err != nil || p.Err() != nil {
			t.Fatal(err, p.Err())
		}
		if time.Sleep(time.Minute); !errors.Is(p.Err(), isis.ErrSlowConsumer) {
			t.Fatalf("after the excuse: %v", p.Err())
		}
	})
}
