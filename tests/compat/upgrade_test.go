//go:build faults

package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// pace is the time between the casts of each recorded process.
const pace = 5 * time.Millisecond

// service is a cluster in use. Its recorded load uses this tree's library. Beside that, each site has a durable replica
// that was built against the release, and that keeps running while its daemon is replaced.
type service struct {
	*rig.Cluster
	t        *testing.T
	load     *rig.Load
	replicas []*process
	rounds   int
	added    string
}

func startService(t *testing.T, versions ...*version) *service {
	s := &service{Cluster: newCluster(t, versions...), t: t}
	s.Start()
	s.load = s.Load(pace)
	for _, site := range s.Sites {
		s.replicas = append(s.replicas, released.startMember(t, "replica at "+site.Name).join(member.Config{
			Tool: "replica", Group: "stock", Socket: site.Socket, Dir: filepath.Join(s.Dir, "replica-"+site.Name),
		}))
	}
	s.works()
	return s
}

// works waits for all the sites to serve, and lets the load run for a hundred ordered messages.
func (s *service) works() {
	s.t.Helper()
	since := time.Now()
	s.AwaitView(s.Sites)
	s.load.Served(since, s.Sites)
	s.rounds++
	s.added += addAtOnce(fmt.Sprint("round", s.rounds, "."), s.replicas...)
	agree(s.added, s.replicas...)
	rig.Await(s.t, "the load to run", func() error {
		if n := s.load.Ordered(since, s.Sites[0]); n < 100 {
			return fmt.Errorf("%d messages have come", n)
		}
		return nil
	})
}

// replace restarts a site as another version, with the same directory. No other site's process may end.
func (s *service) replace(site *rig.Site, v *version, end func(*testing.T, *rig.Site)) {
	s.t.Helper()
	others := s.Sites.Without(site)
	ended := s.ended(others)
	end(s.t, site)
	s.load.Served(time.Now(), others)
	site.Program = v.isisd
	site.Start()
	if s.works(); s.ended(others) != ended {
		s.t.Fatalf("making %s the %s version ended a process at one of %v", site.Name, v.name, others)
	}
}

func (s *service) ended(sites rig.Sites) (n int) {
	for _, site := range sites {
		n += len(s.load.Ends(site))
	}
	return n
}

func kill(_ *testing.T, s *rig.Site) { s.Kill() }

// wantLevel waits for each site of this tree to show the level, and the one that it could rise to.
func (s *service) wantLevel(level, canRaiseTo isis.Level) {
	s.t.Helper()
	for _, site := range s.Sites {
		if site.Program == current.isisd {
			site.Await(fmt.Sprintf("level %d, which can rise to %d", level, canRaiseTo), func(status isis.Status) bool {
				return status.Level == level && status.CanRaiseTo == canRaiseTo
			})
		}
	}
}

// cannotRaise checks that raise-level fails at one site, and names another, which is the only one of the release.
func (s *service) cannotRaise(at, old *rig.Site) {
	s.t.Helper()
	s.wantLevel(1, 0)
	for _, site := range at.Status().Sites {
		if (site.Speaks == 1) != (site.Name == old.Name) {
			s.t.Errorf("site %s is said to speak level %d", site.Name, site.Speaks)
		}
	}
	wantWords(s.t, current.run(s.t, 1, "raise-level", "--socket", at.Socket), "not spoken by "+old.Name+";")
	wantWords(s.t, current.run(s.t, 1, "raise-level", "--socket", old.Socket), "speaks only level 1")
	s.works()
	s.wantLevel(1, 0)
}

func TestUpgradeRollBackAndRaise(t *testing.T) {
	t.Parallel()
	s := startService(t, released, released, released)
	a, b, c := s.Sites[0], s.Sites[1], s.Sites[2]

	s.replace(a, current, stop)
	s.replace(b, current, stop)
	s.cannotRaise(a, c)
	s.replace(c, current, stop)
	s.wantLevel(1, 2)

	s.replace(c, released, stop)
	s.wantLevel(1, 0)
	s.replace(a, released, kill)
	s.replace(b, released, stop)

	s.replace(b, current, kill)
	s.replace(c, current, stop)
	before := filepath.Join(s.Dir, "before-the-upgrade")
	s.replace(a, current, func(t *testing.T, site *rig.Site) {
		stop(t, site)
		must(t, os.CopyFS(before, os.DirFS(site.Flags["data-dir"])))
	})
	s.wantLevel(1, 2)

	ended := s.ended(s.Sites)
	current.run(t, 0, "raise-level", "--socket", b.Socket)
	s.wantLevel(2, 0)
	if s.works(); s.ended(s.Sites) != ended {
		t.Fatal("raising the level ended a process")
	}

	s.replace(a, current, func(t *testing.T, site *rig.Site) {
		stop(t, site)
		own := site.Flags["data-dir"]
		s.refused(site, own, "newer release", func() {
			if site.Wait() == 0 {
				t.Fatal("the released daemon ended with no error")
			}
		})
		for _, dir := range []string{before, filepath.Join(s.Dir, "empty")} {
			s.refused(site, dir, "upgrade the older", func() {
				site.Await("why it waits", func(status isis.Status) bool {
					return status.State == isis.Joining && strings.Contains(status.Explanation, "upgrade the older")
				})
				site.Kill()
			})
		}
		site.Flags["data-dir"] = own
	})
	s.wantLevel(2, 0)
	t.Logf("the history has %d events", s.load.Finish())
}

// refused starts a site that is down as the release. It must say why it cannot join, and change no view.
func (s *service) refused(site *rig.Site, dir, why string, end func()) {
	s.t.Helper()
	others := s.Sites.Without(site)
	view, logged := s.AwaitView(others), len(site.Log())
	site.Program, site.Flags["data-dir"] = released.isisd, dir
	site.Start()
	rig.Await(s.t, "the refusal", func() error {
		if log := site.Log()[logged:]; !strings.Contains(log, why) {
			return fmt.Errorf("%q is not in:\n%s", why, log)
		}
		return nil
	})
	s.load.Served(time.Now(), others)
	end()
	if now := s.AwaitView(others); now != view {
		s.t.Fatalf("the released site took the others from view %d to %d", view, now)
	}
}

// Site a sorts first, which may decide who founds the cluster.
func TestFoundingTogether(t *testing.T) {
	t.Parallel()
	for name, old := range map[string]int{"released-first": 0, "released-last": 2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			versions := []*version{current, current, current}
			versions[old] = released
			s := startService(t, versions...)
			s.cannotRaise(s.Sites[1], s.Sites[old])
			s.load.Finish()
		})
	}
}

// Two sites of three are put back to the release by mistake, and their directories emptied. They are enough to found a
// cluster, but the third has not gone.
func TestRefusedSitesFoundNoSecondCluster(t *testing.T) {
	t.Parallel()
	c := newCluster(t, current, current, current)
	c.Flags["expect"] = "2"
	c.Start()
	mistaken, third := c.Sites[:2], c.Sites[2]
	for _, s := range mistaken {
		stop(t, s)
		must(t, os.RemoveAll(s.Flags["data-dir"]))
	}
	view := c.AwaitView(rig.Sites{third})
	for _, s := range mistaken {
		s.Program = released.isisd
		s.Start()
	}
	for _, s := range mistaken {
		s.AwaitLog("upgrade the older")
	}
	time.Sleep(rig.FailAfter) // several times what a founding takes
	for _, s := range mistaken {
		if status := s.Status(); status.Counters.Views > 0 {
			t.Errorf("site %s has been in a view: %+v", s.Name, status)
		}
	}
	if now := c.AwaitView(rig.Sites{third}); now != view {
		t.Errorf("site c went from view %d to %d", view, now)
	}
}

// The seed knows of no other site, so it meets the cluster only when the others dial it.
func TestARefusedSeedFoundsNoSecondCluster(t *testing.T) {
	t.Parallel()
	c := newCluster(t, current, current, current)
	seed, others := c.Sites[0], c.Sites[1:]
	c.Flags["seeds"], c.Flags["expect"], seed.Flags["expect"] = seed.Addr(), "", "1"
	c.Start()
	stop(t, seed)
	must(t, os.RemoveAll(seed.Flags["data-dir"]))
	c.AwaitView(others)
	seed.Program = released.isisd
	seed.Start()
	seed.AwaitLog("upgrade the older")
	time.Sleep(rig.FailAfter) // several times what a founding takes
	if status := seed.Status(); status.Counters.Views > 0 {
		t.Errorf("the seed has been in a view: %+v", status)
	}
}
