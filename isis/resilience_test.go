package isis_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestTheJoinThatCreatesAGroupFixesItsDegree(t *testing.T) {
	conform(t, 2, func(_ *testing.T, w *world) {
		var j journal
		creator, late := w.attach(0, "creator"), w.attach(1, "late")
		first := w.join(creator, "g", j.all(), isis.Resilience(1))
		w.join(creator, "by default", isis.Handler{})
		for group, degree := range map[string]int{"g": 0, "by default": 1} {
			_, err := late.Join(w.ctx, group, isis.Handler{}, isis.Resilience(degree))
			w.is(err, isis.ErrIncompatible)
			w.says(err, fmt.Sprint("names resilience ", degree))
		}
		w.shows(&j, "creator")

		w.ok(w.join(late, "g", isis.Handler{}, isis.Resilience(1)).Leave(w.ctx))
		second := w.join(late, "g", isis.Handler{})
		w.ok(first.Leave(w.ctx))
		_, err := creator.Join(w.ctx, "g", isis.Handler{}, isis.Resilience(2))
		w.is(err, isis.ErrIncompatible)

		w.ok(second.Leave(w.ctx)) // the degree goes with the group
		w.join(creator, "g", isis.Handler{}, isis.Resilience(2))
		w.clean(creator, late)
	})
}

func TestOfTwoCreatorsWithDifferentDegreesOneIsRefused(t *testing.T) {
	inWorld(t, 2, false, func(_ *testing.T, w *world) {
		var joins []func() error
		for i := range 2 {
			p := w.attach(i, "p")
			joins = append(joins, inBackground(func() error {
				_, err := p.Join(w.ctx, "g", isis.Handler{}, isis.Resilience(i))
				return err
			}))
		}
		a, b := joins[0](), joins[1]()
		if w.is(errors.Join(a, b), isis.ErrIncompatible); a != nil && b != nil {
			w.t.Errorf("both were refused: %v; %v", a, b)
		}
	}, isistest.Latency(time.Millisecond))
}

func TestADegreeNeedsLevelTwo(t *testing.T) {
	for _, dial := range []bool{false, true} {
		inWorld(t, 2, dial, func(_ *testing.T, w *world) {
			p := w.attach(1, "p")
			_, err := p.Join(w.ctx, "g", isis.Handler{}, isis.Resilience(1))
			w.is(err, errors.ErrUnsupported)
			w.says(err, "level 2")
			w.is(p.ABCast(w.ctx, toG, nil), isis.ErrNoGroup)
			w.ok(w.Site(1).RaiseLevel(w.ctx))
			w.join(p, "g", isis.Handler{}, isis.Resilience(1))
		}, atLevel(1))
	}
}

func TestGapIsSetWhenMoreSitesFailThanTheDegree(t *testing.T) {
	const unnamed = -1
	for _, c := range []struct {
		degree int
		crash  []int // sites 0 to 2 have members, and 3 and 4 have none
		gap    bool
	}{
		{0, []int{0}, true}, {0, []int{3, 4}, false},
		{1, []int{0, 3}, false}, {1, []int{0, 1}, true},
		{2, []int{0, 1}, false}, {100, []int{0, 1}, false},
		{unnamed, []int{1}, false}, {unnamed, []int{0, 1}, true},
	} {
		t.Run(fmt.Sprint(c.degree, c.crash), func(t *testing.T) {
			inWorld(t, 5, true, func(_ *testing.T, w *world) {
				var opts []isis.JoinOption
				if c.degree != unnamed {
					opts = append(opts, isis.Resilience(c.degree))
				}
				var gaps journal
				sender := w.stopwatches([]int{0, 1}, opts...)[0]
				w.member(2, "survivor", isis.Handler{View: func(_ context.Context, v isis.View) {
					if v.Gap {
						gaps.add("gap")
					}
				}})
				sender.time(sequenced)
				w.Crash(c.crash...)
				w.Settle()
				w.member(2, "later", isis.Handler{}) // a view that must not repeat the gap
				if c.gap {
					w.shows(&gaps, "gap")
				} else {
					w.shows(&gaps)
				}
			}, isistest.Latency(time.Millisecond))
		})
	}
}

func TestAMemberThatFallsTooFarBehindIsEvicted(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		sender := w.stopwatches([]int{0, 1})[0]
		laggard := w.attach(2, "laggard", isis.StallAfter(time.Hour)) // so that only its site can evict it
		w.join(laggard, "g", isis.Handler{Message: func(ctx context.Context, _ *isis.Message) { <-ctx.Done() }})
		w.rest()
		sender.views.take()
		sender.body = make([]byte, 1<<20)
		for sent := 0; laggard.Err() == nil; sent++ {
			if sent == 512 {
				t.Fatalf("%d MiB are kept for one member", sent)
			}
			sender.time(sequenced)
			time.Sleep(100 * time.Millisecond)
		}
		w.is(laggard.Err(), isis.ErrSlowConsumer)
		w.shows(&sender.views, "m m !laggard")
		sender.time(sequenced)
		if n := len(w.Site(2).Status().Sites); n != 3 {
			t.Errorf("the laggard's site sees %d sites, though its link was not the cause", n)
		}
	})
}
