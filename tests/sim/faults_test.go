package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/tests/internal/check"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

// trio is three sites with a member of group g at each.
func trio(t *testing.T) (s *stage, p, q, r *sim.Process) {
	s = newStage(t, 3)
	return s, s.member(s.a, "p", "g"), s.member(s.b, "q", "g"), s.member(s.c, "r", "g")
}

func TestSurvivorsGoOnInTime(t *testing.T) {
	for name, c := range map[string]struct {
		fault func(*sim.Site)
		limit time.Duration
	}{
		"killed": {(*sim.Site).Kill, 100 * time.Millisecond},
		"silent": {(*sim.Site).PowerOff, sim.FailAfter + 500*time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			s, _, q, r := trio(t)
			c.fault(s.a)
			cast(q, check.GBCAST, "alive", "g")
			s.Run(c.limit)
			s.saw("g:4 alive", q, r)
		})
	}
}

func TestAPausedSiteAccusesNobodyAndRejoins(t *testing.T) {
	s, p, q, r := trio(t)
	s.a.Pause(3 * sim.FailAfter)
	if s.Run(3 * sim.FailAfter); !s.RunUntil(sim.FailAfter, func() bool { return !p.Alive() }) {
		t.Fatal("the paused site never learned that it was excluded")
	}
	if !s.Rest() || !q.Alive() || !r.Alive() {
		t.Fatal("it did not rejoin, or cost the others their lives")
	}
}

func TestAMinorityOrdersNothing(t *testing.T) {
	s, p, q, r := trio(t)
	s.Partition(s.a)
	cast(p, check.ABCAST, "minority", "g")
	cast(q, check.ABCAST, "majority", "g")
	s.Run(10 * sim.FailAfter)
	s.inState(engine.Stalled, s.a)
	s.saw("g:3", p)
	s.saw("majority g:4", q, r)

	s.Heal()
	s.await("it is back", 5*time.Second, func() bool { return len(s.b.Status().View.Sites) == 3 })
}

func TestNothingIsLostInATotalOutage(t *testing.T) {
	s, p, q, r := trio(t)
	s.Partition(s.a)
	s.Partition(s.b)
	cast(p, check.ABCAST, "in-flight", "g")
	s.Run(10 * sim.FailAfter)
	s.inState(engine.Stalled, s.Sites...)
	cast(p, check.CBCAST, "queued", "g")

	s.Heal()
	s.Run(2 * sim.FailAfter)
	s.saw("g:3 in-flight queued", p, q, r)
}

func TestABrokenLinkIsRelayed(t *testing.T) {
	for name, fault := range map[string]func(s *stage){
		"one way":      func(s *stage) { s.a.Cut(s.b) },
		"both ways":    func(s *stage) { s.a.Cut(s.b); s.b.Cut(s.a) },
		"refused":      func(s *stage) { s.a.Refuse(s.b); s.b.Refuse(s.a) },
		"large frames": func(s *stage) { s.a.Shrink(1400, s.b) },
	} {
		t.Run(name, func(t *testing.T) {
			s, p, q, r := trio(t)
			fault(s)
			p.Cast(sim.Message{Kind: check.ABCAST, Groups: []string{"g"}, Text: "round", Padding: 5000})
			s.Run(5 * sim.FailAfter)
			s.saw("g:3 round", p, q, r)
			if links := s.a.Status().Links; !slices.ContainsFunc(links, func(l engine.Link) bool { return l.State == engine.Relayed }) {
				t.Errorf("the status shows no relay: %+v", links)
			}
		})
	}
}

func TestASiteThatGetsNoLargeFrameIsExcluded(t *testing.T) {
	s, p, q, r := trio(t)
	s.a.Shrink(1400, s.c)
	s.b.Shrink(1400, s.c)
	p.Cast(sim.Message{Kind: check.ABCAST, Groups: []string{"g"}, Text: "large", Padding: 5000})
	s.Run(5 * sim.FailAfter)
	s.saw("large g:4", p, q)
	s.saw("g:3", r)
}

func TestAnEmptySiteThatIsCutOffFoundsNothing(t *testing.T) {
	s := newStage(t, 3)
	s.a.Kill()
	s.Partition(s.a)
	s.a.Start()
	s.Run(10 * sim.FailAfter)
	s.inState(engine.Joining, s.a)
}

func TestAStaleSiteWaitsForTheLastToFail(t *testing.T) {
	// The second level has five sites, as any two of three would resume.
	for _, cfg := range []sim.Config{{Sites: 3, Disks: 3, Level: ids.FirstLevel}, {Sites: 5, Disks: 5}} {
		s, half := newStageOf(t, cfg), cfg.Sites/2
		for _, early := range s.Sites[:half] {
			early.Kill()
			s.Run(5 * moment)
		}
		for _, late := range s.Sites[half:] {
			late.PowerOff()
		}

		// These are a majority of the first view, but one of them knows of a later one, of which they are no majority.
		for _, stale := range s.Sites[:half+1] {
			stale.Start()
		}
		s.Run(5 * sim.FailAfter)
		s.inState(engine.Joining, s.Sites[:half+1]...)

		s.Sites[half+1].Start()
		s.Run(2 * sim.FailAfter)
		s.inState(engine.Primary, s.Sites[:half+2]...)
	}
}

func TestALaggingManagerDoesNotReadmitTheDead(t *testing.T) {
	s := newStage(t, 4)
	s.d.Leave()
	s.Run(5 * moment)

	// Site c hears a new d ask to join, and is then cut off for too short a time to forget it.
	s.a.Slow(moment, s.b, s.c, s.d)
	s.d.Start()
	s.Run(moment / 2)
	s.Partition(s.c)
	s.a.Mend(s.b, s.d)
	s.await("d is admitted", 10*moment, func() bool { return s.d.Status().State == engine.Primary })
	// Meanwhile d comes and goes, and those who saw it go leave too. All of that reaches c at once.
	s.d.Leave()
	s.Run(hop * 3 / 2)
	s.a.Leave()
	s.b.Leave()
	s.Run(moment)
	s.c.Mend(s.a, s.b)
	s.a.Mend(s.c)
	s.b.Mend(s.c)
	s.Run(sim.FailAfter / 2)
	if view := s.c.Status().View; len(view.Sites) != 1 {
		t.Errorf("site c should be alone, and is in %v", view)
	}
}
