package engine_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

func (s *site) reason() string { return s.commits[len(s.commits)-1].Reason }

func TestSurvivorsOfAKillDeliverInANewViewAtOnce(t *testing.T) {
	for victim := range 3 {
		c, _, _, _ := newCluster(t)
		survivors := slices.Delete(slices.Clone(c.sites), victim, victim+1)
		c.kill(c.sites[victim])
		survivors[0].cast(port.ABCAST, "after")
		c.within(30*latency, "delivery", func(s *site) bool { return s.members == 2 && len(s.delivered) == 1 }, survivors...)
		c.require(strings.Contains(survivors[0].reason(), "connection refused"), "the view says why")
	}
}

func TestACutOffSiteStallsAndThenLearnsOfItsExclusion(t *testing.T) {
	c, a, b, lone := newCluster(t)
	c.drop(func(from, to *site, _ []byte) bool { return from == lone || to == lone })
	a.cast(port.ABCAST, "during")
	c.within(failAfter+500*time.Millisecond, "the majority goes on", delivered(1), a, b)
	c.within(500*time.Millisecond, "the minority stalls", in(engine.Stalled), lone)
	c.require(strings.Contains(lone.Explain(c.now), "a: silent for 2"), "it says why")

	c.drop(func(_, _ *site, _ []byte) bool { return false })
	c.within(time.Second, "it is told", in(engine.Excluded), lone)
}

func TestATotalOutageLosesNothing(t *testing.T) {
	c, a, b, _ := newCluster(t)
	views := len(a.commits)
	c.drop(func(_, _ *site, _ []byte) bool { return true })
	a.cast(port.ABCAST, "before the stall")
	c.within(2*failAfter, "all stall", in(engine.Stalled), c.sites...)
	b.cast(port.GBCAST, "during it")
	c.run(10 * failAfter)

	c.drop(func(_, _ *site, _ []byte) bool { return false })
	c.within(time.Second, "both are delivered", delivered(2), c.sites...)
	c.run(2 * failAfter)
	c.require(len(a.commits) == views, "no view changed")
}

func TestABrokenLinkShowsAsARelay(t *testing.T) {
	c, a, b, third := newCluster(t)
	views := len(a.commits)
	c.drop(func(from, to *site, _ []byte) bool { return from == a && to == b })
	a.cast(port.ABCAST, strings.Repeat("large", 1<<20))
	c.within(failAfter, "delivery", delivered(1), c.sites...)
	c.run(3 * failAfter)
	link := a.Status(c.now).Links[0]
	c.require(link.State == engine.Relayed && link.Via == third.id && len(a.commits) == views, "relayed, with no new view")
}

func TestASiteThatGetsNoLargeFramesIsExcludedWithADiagnosis(t *testing.T) {
	for victim := range 3 {
		c, _, _, _ := newCluster(t)
		survivors := slices.Delete(slices.Clone(c.sites), victim, victim+1)
		c.drop(func(_, to *site, frame []byte) bool { return to == c.sites[victim] && len(frame) > 1400 })
		survivors[1].cast(port.ABCAST, strings.Repeat("large", 1000))
		c.within(4*failAfter, "the others deliver", delivered(1), survivors...)
		c.require(strings.Contains(survivors[0].reason(), "large packets"), "the view says why")
		c.within(time.Second, "it is told", in(engine.Excluded), c.sites[victim])
	}
}

func TestSitesLeaveOneByOne(t *testing.T) {
	c, _, _, _ := newCluster(t)
	for _, s := range c.sites {
		s.Leave(c.now)
		c.within(30*latency, "it has left", in(engine.Left), s)
		c.kill(s)
	}
}

func TestChangedIsReportedOnce(t *testing.T) {
	cfg := engine.Config{Self: ids.SiteID{Name: "a"}, Expect: 1, FailAfter: failAfter, MayFound: true, NewFounding: 7}
	e, err := engine.New(cfg, 0)
	if err != nil {
		t.Fatal(err)
	}
	var last engine.Effects
	for now := ids.Time(0); now < ids.Time(2*failAfter); now = now.Add(engine.TickEvery(failAfter)) {
		e.Tick(now)
		got := e.Drain(now)
		if differs := got.State != last.State || got.Ready != last.Ready || got.Founding != last.Founding; got.Changed != differs {
			t.Fatalf("%+v followed %+v", got, last)
		}
		last = got
	}
	if last.State != engine.Primary || !last.Ready || last.Founding != 7 {
		t.Fatalf("a lone site ended as %+v", last)
	}

	cfg.Durable, cfg.Record = true, []byte("garbage")
	if _, err := engine.New(cfg, 0); err == nil {
		t.Fatal("an unreadable record was accepted")
	}
}
