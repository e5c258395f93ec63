package replica_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

// faultLog gathers what OnFault is given.
type faultLog struct {
	mu     sync.Mutex
	faults []error
}

func (l *faultLog) option() replica.Option {
	return replica.OnFault(func(fault error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.faults = append(l.faults, fault)
	})
}

func (l *faultLog) take() (faults []error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	faults, l.faults = l.faults, nil
	return faults
}

type shelf struct {
	Items   []int
	Touched int
	Views   int
}

type shelfOps struct {
	typ             replica.Type[shelf]
	push, at, await replica.Op[shelf, int, int]
}

// newShelf has bugs, unless it is mended.
func newShelf(mended bool) *shelfOps {
	o := new(shelfOps)
	o.typ.OnChange = func(s *shelf, _ replica.Change) {
		if s.Views++; slices.Contains(s.Items, -1) {
			panic("a view")
		}
	}
	o.push = replica.Define(&o.typ, "push", func(s *shelf, _ replica.Call, item int) (int, error) {
		s.Items = append(s.Items, item)
		return 0, nil
	}).Wakes(func(item, _ int) []replica.Condition {
		if item == 0 {
			panic("a name")
		}
		return nil
	})
	o.at = replica.Define(&o.typ, "at", func(s *shelf, _ replica.Call, i int) (int, error) {
		if mended && i >= len(s.Items) {
			return 0, errors.New("no such item")
		}
		s.Touched++
		return s.Items[i], nil
	})
	o.await = replica.DefineGuarded(&o.typ, "await",
		func(s *shelf, _ replica.Call, i int) bool { return len(s.Items) > 0 && s.Items[i] >= 0 },
		func(*shelf, replica.Call, int) (int, error) { return 1, nil })
	return o
}

func TestPanicIsAnErrorAlikeEverywhere(t *testing.T) {
	inFleets(t, func(f *fleet) {
		var log faultLog
		o := newShelf(false)
		r := runAll(f, &o.typ, log.option())
		wantText(f, do(f, o.at, r[0], 5), replica.ErrPanicked, `operation "at"`, "index out of range", "panic_test.go")
		time.Sleep(time.Second)
		faults := log.take()
		first, _, _ := strings.Cut(faults[0].Error(), "\n")
		for i, r := range r {
			if info := r.Info(); len(faults) != 3 || info.Panics != 1 || info.LastFault != first || info.Verified == 0 {
				f.Fatalf("replica %d has %+v, after %v", i, info, faults)
			}
		}

		// A guard that panics later ends its own operation alone. An operation whose Wakes panics wakes all.
		bad, err := o.await.Start(f.Context(), r[1], 3)
		must(f, err)
		good, err := o.await.Start(f.Context(), r[1], 0)
		must(f, err)
		must(f, do(f, o.push, r[1], 0))
		_, err = bad.Result()
		wantText(f, err, replica.ErrPanicked, `the guard of operation "await"`)
		_, err = good.Result()
		must(f, err)
		wantText(f, do(f, o.await, r[2], 9), replica.ErrPanicked, "the guard of")

		must(f, do(f, o.push, r[0], -1))
		time.Sleep(time.Second)
		log.take()
		r[2] = run(f, 2, &o.typ, log.option())
		wantText(f, errors.Join(log.take()...), replica.ErrPanicked, "OnChange", "a view")
		must(f, r[2].Verify(f.Context()))
		must(f, r[2].Read(f.Context(), func(s *shelf) {
			if s.Touched != 1 || len(s.Items) != 2 {
				f.Errorf("the state is %+v", s)
			}
		}))
	})
}

func TestJournalReplaysThroughAPanic(t *testing.T) {
	for name, c := range map[string]struct {
		wait   time.Duration
		mended bool
	}{"at once": {}, "later, by a mended program": {5 * time.Second, true}} {
		t.Run(name, func(t *testing.T) {
			inFleets(t, func(f *fleet) {
				if f.disks == nil {
					return
				}
				var log faultLog
				o := newShelf(false)
				r := runAll(f, &o.typ, log.option())
				wantError(f, do(f, o.at, r[0], 0), replica.ErrPanicked)
				time.Sleep(c.wait)
				for i, d := range f.disks {
					d.PowerCut()
					f.closers[i] = nil
				}
				for i, d := range f.disks {
					_ = r[i].Close() // its disk has failed
					d.Crash()
				}
				for _, r := range runAll(f, &newShelf(c.mended).typ, log.option()) {
					must(f, r.Read(f.Context(), func(s *shelf) {
						if s.Touched != 1 {
							f.Errorf("the state is %+v", s)
						}
					}))
				}
			})
		})
	}
}

// The copy that was down is sent the entry, since the others have yet to take their snapshots.
func TestMendedProgramThatReplaysAPanicIsNoticed(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		var log faultLog
		f, o := &fleet{T: t, Cluster: c, disks: quickDisks(3), seated: true}, newShelf(false)
		r := runAll(f, &o.typ, log.option())
		must(t, r[0].Compact(t.Context()))
		f.stop(2)
		wantError(t, do(f, o.at, r[0], 0), replica.ErrPanicked)
		time.Sleep(100 * time.Millisecond)
		run(f, 2, &newShelf(true).typ, log.option())
		time.Sleep(10 * time.Second)
		wantText(t, errors.Join(log.take()...), replica.ErrDiverged, "Touched", `site "c"`)
	}, isistest.Unverified())
}

func TestPanicInInitOrCloneKillsNobody(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		f := &fleet{T: t, Cluster: c}
		_, err := try(f, 0, &replica.Type[int]{Init: func(*int) { panic("no") }})
		wantText(t, err, replica.ErrPanicked, "Init")

		var log faultLog
		typ := replica.Type[int]{Init: func(n *int) { *n = 4 }, Clone: func(*int) *int { panic("no") }}
		run(f, 0, &typ, log.option())
		wantState(f, run(f, 1, &typ, log.option()), 4)
		wantText(t, errors.Join(log.take()...), replica.ErrPanicked, "Clone")
	})
}
