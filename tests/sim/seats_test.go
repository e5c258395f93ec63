package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/tests/internal/check"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

func TestTheFirstToFailResumesTheClusterWithTheLast(t *testing.T) {
	for _, order := range []string{"abc", "acb", "bac", "bca", "cab", "cba"} {
		for _, total := range []bool{false, true} {
			t.Run(fmt.Sprint(order, total), func(t *testing.T) {
				s := newStageOf(t, sim.Config{Sites: 3, Disks: 3})
				first, second, last := s.Sites[order[0]-'a'], s.Sites[order[1]-'a'], s.Sites[order[2]-'a']
				p := s.member(last, "p", "g")
				first.Kill()
				s.awaitView(sim.FailAfter, 2, second, last)
				second.PowerOff()
				s.Run(2 * sim.FailAfter)
				s.inState(engine.Stalled, last)
				if total {
					last.Kill()
					last.Start()
					p = s.member(last, "p", "g")
				}
				first.Start()
				s.awaitView(3*sim.FailAfter, 2, first, last)
				q := s.member(first, "q", "g")
				cast(p, check.ABCAST, "onward", "g")
				s.awaitSeen(moment, "onward", p, q)
			})
		}
	}
}

// The absent site never stopped, and has to be told that it is dead before an heir can vote in its seat.
func TestASiteThatWasCutOffResumesTheCluster(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Disks: 3})
	s.Partition(s.c)
	s.awaitView(2*sim.FailAfter, 2, s.a)
	s.a.PowerOff()
	s.Run(10 * sim.FailAfter)
	s.Heal()
	s.awaitView(4*sim.FailAfter, 2, s.b, s.c)
}

// flap cuts c off until it has been removed, and returns once its next incarnation has met the others.
func (s *stage) flap() {
	s.t.Helper()
	old := s.c.ID()
	s.Partition(s.c)
	s.awaitView(2*sim.FailAfter, 2, s.a, s.b)
	s.Heal()
	s.await("c to start again", sim.FailAfter, func() bool { return s.c.Up() && s.c.ID() != old })
	s.Run(moment)
}

func TestAFlappingSiteWaitsLongerEachTime(t *testing.T) {
	for _, cfg := range []sim.Config{{Sites: 3}, {Sites: 3, Disks: 3}, {Sites: 3, Disks: 3, Level: ids.FirstLevel}} {
		s := newStageOf(t, cfg)
		s.flap()
		s.awaitView(moment, 3, s.Sites...)
		for _, wait := range []int{2, 4, 8, 16, 30, 30} {
			s.flap()
			view := s.a.Status().View.ID
			s.Run(time.Duration(wait)*sim.FailAfter - sim.FailAfter/4)
			if why := s.c.Status().Explanation; s.a.Status().View.ID != view || !strings.Contains(why, "so it waits") {
				t.Fatalf("it has not waited for %d times FailAfter: %s", wait, why)
			}
			s.awaitView(sim.FailAfter/2, 3, s.Sites...)
		}
		s.flap()
		s.c.Kill()
		s.c.Start()
		s.awaitView(sim.FailAfter/2, 3, s.Sites...)
	}
}

// damp leaves c waiting for four times FailAfter.
func (s *stage) damp() {
	for range 2 {
		s.flap()
		s.awaitView(3*sim.FailAfter, 3, s.Sites...)
	}
	s.flap()
}

func TestADampedSiteIsAdmittedWhenItsVoteIsNeeded(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Disks: 3})
	s.damp()
	s.a.Kill()
	s.awaitView(sim.FailAfter/2, 2, s.b, s.c)
	s.awaitMark(marks.ViewsDampedButNeeded)
}

func TestNobodyWaitsOutTheDampingForAProcess(t *testing.T) {
	s := newStage(t, 3)
	p := s.member(s.a, "p")
	s.damp()
	named, unnamed := s.c.Attach("named"), s.c.Attach("unnamed")
	p.Monitor(named)
	s.await("it to be written off", engine.StrangerWait(sim.FailAfter)+sim.FailAfter/4,
		func() bool { return p.KnowsGone(named) })
	s.inState(engine.Joining, s.c)
	s.awaitView(3*sim.FailAfter, 3, s.Sites...)
	if s.Run(moment); named.Alive() || !unnamed.Alive() {
		t.Fatalf("the named process lives: %v, and the other: %v", named.Alive(), unnamed.Alive())
	}
}

func TestAManagerOnASlowLinkIsExpelledAtTheOthersPace(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Disks: 3})
	p := s.member(s.a, "p", "g")
	s.a.Slow(sim.FailAfter/4, s.b, s.c)
	s.c.Expel(s.a)
	s.awaitView(moment, 2, s.b, s.c)
	s.await("a to end", sim.FailAfter, func() bool { return !p.Alive() })
}
