package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/tests/internal/check"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

// awaitView waits until each of the sites is serving, in a view of the size.
func (s *stage) awaitView(limit time.Duration, size int, sites ...*sim.Site) {
	s.t.Helper()
	s.await("the next site view", limit, func() bool {
		return !slices.ContainsFunc(sites, func(site *sim.Site) bool {
			if !site.Up() {
				return true
			}
			status := site.Status()
			return status.State != engine.Primary || !status.Ready || len(status.View.Sites) != size
		})
	})
}

// commitUnheard has a commit a view without d, which b and c have acknowledged and do not learn of.
func (s *stage) commitUnheard() {
	s.Partition(s.d)
	s.awaitMark(marks.SiteRedialled)
	s.await("b and c to acknowledge", 2*sim.FailAfter, func() bool { return s.b.Acknowledged() && s.c.Acknowledged() })
	s.a.Cut(s.b, s.c)
	s.awaitView(moment, 3, s.a)
}

func TestTwoOfFourFinishAViewThatItsDeadManagerHadCommitted(t *testing.T) {
	s := newStage(t, 4)
	p, q := s.member(s.b, "p", "g"), s.member(s.c, "q", "g")
	s.commitUnheard()
	s.a.PowerOff()
	s.d.PowerOff()

	s.awaitMark(marks.ViewsSalvaged)
	cast(p, check.ABCAST, "onward", "g")
	s.awaitSeen(3*sim.FailAfter, "onward", p, q)
}

func TestTheRemovedKeepTheirVotesUntilTheViewIsKnown(t *testing.T) {
	s := newStage(t, 4)
	d := s.member(s.d, "d")
	s.commitUnheard()
	s.a.Mend(s.d)
	s.d.Mend(s.a)
	s.Run(sim.FailAfter / 2)
	if !d.Alive() {
		t.Fatal("d was told that it is dead, while only a knew of the view without it")
	}
	s.a.Mend(s.b)
	s.await("d to be told", 2*sim.FailAfter, func() bool { return !d.Alive() })
}

func TestTheOtherOfTwoGoesOnWhenOneLeavesInAnOutage(t *testing.T) {
	for leaver := range 2 {
		for outage := sim.FailAfter * 8 / 10; outage < sim.FailAfter*14/10; outage += sim.FailAfter / 20 {
			for _, lead := range []time.Duration{0, hop / 2, hop * 3 / 2, hop * 5 / 2} {
				t.Run("", func(t *testing.T) {
					s := newStage(t, 2)
					s.Sites[leaver].Leave()
					s.Run(lead)
					s.Partition(s.a)
					s.Run(outage)
					s.Heal()
					s.awaitView(2*sim.FailAfter, 1, s.Sites[1-leaver])
				})
			}
		}
	}
}

func TestTheOtherOfTwoGoesOnWithNothingButTheProposal(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 2, Disks: 2})
	s.b.Cut(s.a)
	s.a.Leave()
	s.await("b to acknowledge", moment, s.b.Acknowledged)
	s.a.PowerOff()
	s.awaitView(2*sim.FailAfter, 1, s.b)
}

func TestNobodyIsAdmittedDuringAFlush(t *testing.T) {
	for _, disks := range []int{0, 3} {
		s := newStageOf(t, sim.Config{Sites: 3, Disks: disks})
		p, q := s.member(s.a, "p", "g"), s.member(s.b, "q", "g")

		// Whenever c is admitted it dies without a word, and is back before the others can flush.
		for round := 0; !slices.Contains(q.Seen, "through"); round++ {
			if s.c.Kill(); round == 1 {
				cast(p, check.ABCAST, "through", "g")
			}
			s.c.Start()
			s.await("a to admit c", sim.FailAfter, func() bool { return s.a.Status().View.Has(s.c.ID()) })
			if round == 3 {
				t.Fatal("views keep coming, and nothing is delivered")
			}
		}
	}
}

func TestAMajorityWithWorkingDisksIsEnough(t *testing.T) {
	for hung := range 4 { // the manager, its successor, and others
		s := newStageOf(t, sim.Config{Sites: 5, Disks: 5})
		p, q := s.member(s.Sites[hung], "p", "g"), s.member(s.Sites[(hung+1)%4], "q", "g")
		s.Sites[hung].HangDisk(true)
		s.e.Kill()
		cast(p, check.GBCAST, "onward", "g")
		s.awaitSeen(sim.FailAfter/2, "onward", p, q)
		s.e.Start()
		s.awaitView(sim.FailAfter, 5, s.Sites...)
	}
}

func TestSlowDisksEverywhereStillDecide(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Disks: 3})
	s.c.Kill()
	for range 20 { // each write takes longer than any site waits at first
		for _, site := range s.Sites {
			site.HangDisk(true)
		}
		s.Run(sim.FailAfter * 3 / 2)
		for _, site := range s.Sites {
			site.HangDisk(false)
		}
		s.Run(hop / 10)
	}
	s.awaitView(0, 2, s.a, s.b)
}

func TestAStarvedSiteDoesNotVouchForTheDeadForEver(t *testing.T) {
	s := newStage(t, 5)
	s.d.Starve(sim.FailAfter * 3 / 4)
	s.Run(sim.FailAfter / 10)
	s.e.PowerOff()
	s.awaitView(15*sim.FailAfter, 4, s.a, s.b, s.c)
}

func TestADiskThatAnswersAtLastUndoesNothing(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Disks: 3, Level: 1})
	s.c.HangDisk(true)
	s.b.Kill()
	s.b.Start()
	s.awaitMark(marks.ViewsAbstained)
	s.Rest()
	if err := s.a.RaiseLevel(); err != nil {
		t.Fatal(err)
	}
	s.atLevel(2, 0)
	s.c.HangDisk(false)
	s.atLevel(2, 0)
}
