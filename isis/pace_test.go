package isis_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// One-way delays. Time is virtual, so what these tests measure is hops and timers, and nothing of the machine.
const (
	nearHop = time.Millisecond
	farHop  = 100 * time.Millisecond

	// sequencerMovesIn is how long the sites may take to notice that a link has changed, and act on it.
	sequencerMovesIn = 10 * time.Second
)

// stopwatch is a member that times its casts to their own delivery.
type stopwatch struct {
	w     *world
	p     *isis.Process
	group string
	body  []byte
	own   chan struct{}
	views journal
}

func (w *world) stopwatch(site int, group string, opts ...isis.JoinOption) *stopwatch {
	s := &stopwatch{w: w, p: w.attach(site, "m"), group: group, own: make(chan struct{}, 1)}
	w.join(s.p, group, isis.Handler{View: s.views.view, Message: func(_ context.Context, m *isis.Message) {
		if m.From == s.p.ID() {
			s.own <- struct{}{}
		}
	}}, opts...)
	return s
}

// stopwatches puts one in group "g" at each site, in that order.
func (w *world) stopwatches(sites []int, opts ...isis.JoinOption) (all []*stopwatch) {
	for _, site := range sites {
		all = append(all, w.stopwatch(site, "g", opts...))
	}
	return all
}

func (s *stopwatch) time(opts ...isis.Option) time.Duration {
	s.w.t.Helper()
	start := time.Now()
	s.w.ok(s.p.ABCast(s.w.ctx, isis.To(s.group), s.body, opts...))
	select {
	case <-s.own:
	case <-s.w.ctx.Done():
		s.w.t.Fatalf("%s never got its own cast", s.p.ID())
	}
	return time.Since(start)
}

// worst casts one at a time for a while, with a pause that falls in step with no timer.
func (s *stopwatch) worst(during time.Duration, opts ...isis.Option) (worst time.Duration) {
	s.w.t.Helper()
	for end := time.Now().Add(during); time.Now().Before(end); time.Sleep(37 * time.Millisecond) {
		worst = max(worst, s.time(opts...))
	}
	return worst
}

func (w *world) takes(what string, got, least, most time.Duration) {
	w.t.Helper()
	if got < least || got > most {
		w.t.Errorf("%s takes %v, want from %v to %v", what, got, least, most)
	}
}

// withFarSite has members of "g" at three sites. The first is at the oldest site, joins first, and is then moved far
// from the two others. When the test begins, the sequencer has had its time to move.
func withFarSite(t *testing.T, test func(w *world, sites []int, members []*stopwatch), opts ...isis.JoinOption) {
	inWorld(t, 3, false, func(_ *testing.T, w *world) {
		far := int(w.Site(0).Status().Sites[0].Name[0] - 'a')
		sites := []int{far, (far + 1) % 3, (far + 2) % 3}
		members := w.stopwatches(sites, opts...)
		members[0].worst(time.Second, sequenced)
		w.SetLatency(far, sites[1], farHop)
		w.SetLatency(far, sites[2], farHop)
		members[1].worst(sequencerMovesIn, sequenced)
		test(w, sites, members)
	}, isistest.Latency(nearHop))
}

func TestHopsAmongThreeSites(t *testing.T) {
	const hop = 20 * time.Millisecond
	inWorld(t, 3, false, func(_ *testing.T, w *world) {
		members := w.stopwatches([]int{0, 1, 2})
		time.Sleep(time.Second)
		for _, m := range members {
			w.takes("a sequenced cast at "+m.p.ID().Site(), m.worst(time.Second, sequenced), 2*hop, 2*hop+hop/5)
			w.takes("an ABCAST at "+m.p.ID().Site(), m.worst(time.Second), 2*hop, 3*hop+hop/5)
		}
	}, isistest.Latency(hop))
}

func TestAFarOldestSiteDoesNotSetThePace(t *testing.T) {
	withFarSite(t, func(w *world, _ []int, members []*stopwatch) {
		for range 2 { // long enough to see a sequencer that flaps
			for _, m := range members[1:] {
				w.takes("a near cast", m.worst(5*time.Second, sequenced), 2*nearHop, 2*nearHop*12/10)
			}
			w.takes("a far cast", members[0].worst(time.Second, sequenced), 2*farHop, 2*farHop*11/10)
		}
	})
}

func TestTheDegreeSaysWhoIsWaitedFor(t *testing.T) {
	withFarSite(t, func(w *world, _ []int, members []*stopwatch) {
		w.takes("a cast that all three must hold", members[1].time(sequenced), 2*farHop, 3*farHop)
	}, isis.Resilience(2))
	withFarSite(t, func(w *world, _ []int, members []*stopwatch) {
		quickest := farHop
		for _, m := range members {
			quickest = min(quickest, m.time(sequenced))
		}
		w.takes("a cast that only its sequencer must hold, sent there", quickest, 0, nearHop/5)
	}, isis.Resilience(0))
}

func TestAnOptimisticSequencedCastWaitsOnlyForItsNumber(t *testing.T) {
	inWorld(t, 3, false, func(_ *testing.T, w *world) {
		var times []time.Duration
		for _, m := range w.stopwatches([]int{0, 1, 2}) {
			time.Sleep(time.Second)
			times = append(times, m.time(sequenced, isis.Optimistic()))
		}
		w.takes("a cast at the sequencer", slices.Min(times), 0, farHop/5)
		w.takes("a cast elsewhere", slices.Max(times), 2*farHop, 2*farHop+farHop/5)
	}, isistest.Latency(farHop))
}

func TestAFarSitesJoinsHoldUpNoOtherGroup(t *testing.T) {
	withFarSite(t, func(w *world, sites []int, members []*stopwatch) {
		pair := w.stopwatch(sites[1], "pair")
		w.stopwatch(sites[2], "pair")
		restless := w.attach(sites[0], "restless")
		const during = 3 * time.Second
		joins := 0
		done := inBackground(func() error {
			for end := time.Now().Add(2 * during); time.Now().Before(end); joins++ {
				g, err := restless.Join(w.ctx, "own", isis.Handler{})
				if err == nil {
					err = g.Leave(w.ctx)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
		w.takes("an ABCAST in the near pair", pair.worst(during), 2*nearHop, farHop/2)
		w.takes("a sequenced cast to all", members[1].worst(during, sequenced), 2*nearHop, farHop/2)
		if w.ok(done()); joins < 3 {
			w.t.Errorf("the far process joined only %d times", joins)
		}
	})
}

func TestTheLossOfAnotherSiteThanTheSequencerDelaysNothing(t *testing.T) {
	for name, stop := range map[string]func(*world, int){
		"frozen": (*world).Pause,
		"killed": func(w *world, site int) { w.Crash(site) },
	} {
		t.Run(name, func(t *testing.T) {
			withFarSite(t, func(w *world, sites []int, members []*stopwatch) {
				members[1].views.take()
				stop(w, sites[0])
				w.takes("the worst cast", members[1].worst(6*time.Second, sequenced), 2*nearHop, 50*time.Millisecond)
				w.shows(&members[1].views, "m m !m")
			})
		})
	}
}
