package sim_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/tests/internal/check"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

const (
	hop    = time.Millisecond
	moment = 20 * hop // long enough for any protocol, and far short of any timeout
)

// stage is a cluster for a scenario. When the test ends it is healed, and its history is checked like a seed's.
type stage struct {
	*sim.Cluster
	t             *testing.T
	a, b, c, d, e *sim.Site // oldest first
}

func newStage(t *testing.T, sites int) *stage { return newStageOf(t, sim.Config{Sites: sites}) }

func newStageOf(t *testing.T, cfg sim.Config) *stage {
	var story strings.Builder
	cfg.Trace, cfg.Expect = &story, cmp.Or(cfg.Expect, cfg.Sites)
	s := &stage{Cluster: sim.New(cfg), t: t}
	for i, name := range []**sim.Site{&s.a, &s.b, &s.c, &s.d, &s.e}[:min(cfg.Sites, 5)] {
		*name = s.Sites[i]
	}
	t.Cleanup(func() {
		if err := s.Finish(); err != nil {
			t.Error(err)
		}
		if t.Failed() {
			t.Log("\n" + story.String())
		}
	})
	if !s.Form() || !s.Rest() {
		t.Fatal("the sites formed no cluster")
	}
	return s
}

// member attaches a process, and waits until it has joined the groups.
func (s *stage) member(at *sim.Site, name string, groups ...string) *sim.Process {
	p := at.Attach(name)
	for _, g := range groups {
		p.Join(g)
	}
	s.Run(moment)
	return p
}

func cast(from *sim.Process, kind check.Kind, text string, groups ...string) {
	from.Cast(sim.Message{Kind: kind, Text: text, Groups: groups})
}

// await stops at the step that makes the condition true.
func (s *stage) await(what string, limit time.Duration, done func() bool) {
	s.t.Helper()
	if !s.RunUntil(limit, done) {
		s.t.Fatalf("not within %v: %s", limit, what)
	}
}

func (s *stage) awaitSeen(limit time.Duration, text string, processes ...*sim.Process) {
	s.t.Helper()
	for _, p := range processes {
		s.await(p.ID.Name+" sees "+text, limit, func() bool { return slices.Contains(p.Seen, text) })
	}
}

func (s *stage) awaitMark(m marks.Mark) {
	s.t.Helper()
	s.await(string(m), 3*sim.FailAfter, func() bool { return s.Marks[m] > 0 })
}

// saw demands that the latest things that the processes saw are the words of want.
func (s *stage) saw(want string, processes ...*sim.Process) {
	s.t.Helper()
	words := strings.Fields(want)
	for _, p := range processes {
		if !slices.Equal(p.Seen[max(0, len(p.Seen)-len(words)):], words) {
			s.t.Fatalf("%s saw %q, which should end in %q", p.ID.Name, p.Seen, words)
		}
	}
}

func (s *stage) inState(want engine.State, sites ...*sim.Site) {
	s.t.Helper()
	for _, site := range sites {
		if status := site.Status(); status.State != want {
			s.t.Fatalf("want a site that is %v: %s", want, status.Explanation)
		}
	}
}
