package sim_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

// reinstall restarts a site with a release of another level.
func (s *stage) reinstall(site *sim.Site, speaks ids.Level) {
	s.t.Helper()
	site.Leave()
	s.await("the site to leave", sim.FailAfter, func() bool { return !site.Up() })
	site.Install(speaks)
	site.Start()
}

func (s *stage) atLevel(level, canRaiseTo ids.Level) {
	s.t.Helper()
	s.Rest()
	for _, site := range s.Sites {
		if status := site.Status(); status.Level != level || status.CanRaiseTo != canRaiseTo {
			s.t.Fatalf("%v is at level %d, and can rise to %d", site.ID(), status.Level, status.CanRaiseTo)
		}
	}
}

func TestAnUpgradeARollbackAndTheRaise(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Disks: 3, Older: 1})
	s.atLevel(1, 0)
	if err := s.b.RaiseLevel(); !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "by c;") {
		t.Fatalf("got %v, which should name c", err)
	}
	s.reinstall(s.c, ids.TopLevel)
	s.atLevel(1, 2)
	s.reinstall(s.a, ids.FirstLevel)
	s.atLevel(1, 0)
	s.reinstall(s.a, ids.TopLevel)
	s.atLevel(1, 2)

	if err := s.c.RaiseLevel(); err != nil {
		t.Fatal(err)
	}
	s.atLevel(2, 0)
	if s.reinstall(s.b, ids.FirstLevel); s.b.Up() {
		t.Fatal("the older release has opened a record of level 2")
	}
}

func TestOlderSitesAreTurnedAwayAndFoundNoSecondCluster(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Expect: 2})
	s.atLevel(2, 0)
	s.reinstall(s.b, ids.FirstLevel)
	s.reinstall(s.c, ids.FirstLevel)
	s.awaitMark(marks.ViewsTurnedAway)
	s.Run(5 * sim.FailAfter)
	s.awaitView(0, 1, s.a)
	for _, site := range []*sim.Site{s.b, s.c} {
		if site.Up() {
			s.inState(engine.Joining, site)
		}
	}
}
