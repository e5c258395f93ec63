package node_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

func TestACrashIsSeenAsARefusal(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		seam.Node(sites[0]).Crash()
		together(w.T, 100*time.Millisecond, sites[1:]...)
	})
}

func TestResetsAndRotationLoseNothing(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{Secret: secret("old")})
		sender, receiver := join(w.T, sites[0]), join(w.T, sites[2])
		view, sent := sites[0].Status().View, 0
		load := func() {
			for range 20 {
				sender.cast(w.T, fmt.Sprint(sent))
				sent++
				time.Sleep(170 * time.Microsecond)
			}
		}
		for _, step := range [][2]string{{"old", "new"}, {"new", "old"}, {"new", ""}} {
			for _, site := range sites {
				load()
				w.Reset()
				time.Sleep(50 * time.Millisecond)
				load()
				if err := site.SetSecrets(secret(step[0]), secret(step[1])); err != nil {
					w.Fatal(err)
				}
			}
		}
		for i := range sent {
			receiver.expect(w.T, fmt.Sprint(i))
		}
		if together(w.T, time.Second, sites...); sites[0].Status().View != view {
			w.Fatal("the view changed")
		}
		late := w.open(4, isis.Config{Secret: secret("old"), Seeds: seeds(1)})
		time.Sleep(time.Second)
		mustContain(w.T, late.Status().Explanation, "secrets differ")
		mustContain(w.T, sites[0].SetSecrets(nil, nil), "restart")
	})
}

func TestSitesCloseOneByOneAfterTheirCasts(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		sender, receiver := join(w.T, sites[0]), join(w.T, sites[2])
		sender.cast(w.T, "last")
		for i, site := range sites {
			before := time.Now()
			if err := site.Close(); err != nil || time.Since(before) > 100*time.Millisecond {
				w.Fatal(i, err, time.Since(before))
			}
			together(w.T, 100*time.Millisecond, sites[i+1:]...)
		}
		receiver.expect(w.T, "last")
		_, err := sites[0].Attach("late")
		for _, err := range []error{err, sender.Err(), sites[0].Err()} {
			if !errors.Is(err, isis.ErrClosed) {
				w.Fatal(err)
			}
		}
		if err := sites[0].Close(); err != nil || sites[0].Status().State != isis.Stopped {
			w.Fatal(err, sites[0].Status())
		}
	})
}

func TestCloseIsBoundedWithoutAMajority(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		join(w.T, sites[0])
		w.Cut([2]netip.Addr{ip(1), ip(2)}, [2]netip.Addr{ip(1), ip(3)})
		before := time.Now()
		mustContain(w.T, sites[0].Close(), "without leaving")
		if time.Since(before) > 5*time.Second {
			w.Fatal(time.Since(before))
		}
	})
}

func TestForcePrimary(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		if _, err := sites[0].PlanForce(); err == nil {
			w.Fatal("a healthy site would be forced")
		}
		m := join(w.T, sites[0])
		seam.Node(sites[2]).Pause(true)
		seam.Node(sites[1]).Crash()
		seam.Node(sites[2]).Crash()
		time.Sleep(5 * time.Second)
		m.cast(w.T, "queued")
		plan, err := sites[0].PlanForce()
		if err != nil || !slices.Equal(plan.Keep, []string{"s1"}) || len(plan.Abandon) != 2 || plan.Warning == "" {
			w.Fatal(plan, err)
		}
		ctx, cancel := context.WithTimeout(w.Context(), time.Minute)
		defer cancel()
		mustContain(w.T, sites[0].ForcePrimary(ctx, isis.ForcePlan{Keep: plan.Keep}), "out of date")
		if err := sites[0].ForcePrimary(ctx, plan); err != nil {
			w.Fatal(err)
		}
		m.expect(w.T, "queued")
		together(w.T, 3*time.Second, sites[0], w.open(2, isis.Config{Seeds: seeds(1)}))
	})
}

func TestADataDirectoryIsLockedAndNeverSilentlyReplaced(t *testing.T) {
	cfg := isis.Config{Name: "a", DataDir: filepath.Join(t.TempDir(), "data")}
	site := start(t, cfg)
	_, err := isis.Open(cfg)
	mustContain(t, err, "Config.DataDir")
	view := site.Status().View
	seam.Node(site).Crash()
	if site = start(t, cfg); site.Status().View <= view {
		t.Fatalf("the views began again: %+v", site.Status())
	}
	seam.Node(site).Crash()
	files, _ := filepath.Glob(filepath.Join(cfg.DataDir, "*"))
	for _, file := range files {
		if err := os.WriteFile(file, []byte("damage"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	_, err = isis.Open(cfg)
	mustContain(t, err, "Config.DataDir")
}

func TestStatus(t *testing.T) {
	inWorld(t, func(w world) {
		sites := w.trio(isis.Config{})
		sender, receiver := join(w.T, sites[0]), join(w.T, sites[1])
		w.Cut([2]netip.Addr{ip(1), ip(2)})
		for range 5 {
			sender.cast(w.T, "x")
		}
		for range 5 {
			receiver.expect(w.T, "x")
		}
		time.Sleep(5 * time.Second)
		s := sites[0].Status()
		far := s.Sites[slices.IndexFunc(s.Sites, func(s isis.SiteStatus) bool { return s.Name == "s2" })]
		if far.Link != isis.LinkRelayed || far.Via != "s3" || far.Reason == "" || far.Addr != "192.0.2.2:7400" ||
			s.Counters.Casts != 5 || s.Counters.Deliveries != 5 || s.Counters.BytesSent == 0 || s.Backlog != (isis.Backlog{}) ||
			len(s.Groups) != 1 || !slices.Equal(s.Groups[0].Members, []isis.ProcessID{sender.ID(), receiver.ID()}) ||
			s.History[len(s.History)-1].View != s.View || s.History[0].Reason == "" {
			w.Fatalf("%+v", s)
		}
		text, _ := json.Marshal(s)
		mustContain(w.T, string(text), `"site":"s1"`, `"state":"primary"`, fmt.Sprintf(`"view":%d,"sites":[{"name":"s1"`, s.View))
	})
}
