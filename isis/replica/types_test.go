package replica_test

import (
	"bytes"
	"errors"
	"math/big"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

type (
	stamped struct {
		time.Time
		Note string
	}
	left  struct{ ID int }
	right struct{ ID int }
	link  struct{ Next *link }

	// awkward has what the first release lost or refused.
	awkward struct {
		Stamped stamped
		left
		right
		Empty   map[string]int `json:",omitempty"`
		Zero    *time.Time
		Nothing *[]int
		Far     time.Time
		Big     *big.Int
		Loose   map[string]any
		List    *link
	}
)

func newAwkward() awkward {
	return awkward{
		Stamped: stamped{time.Unix(5, 6).UTC(), "note"}, left: left{1}, right: right{2}, Empty: map[string]int{},
		Zero: new(time.Time), Nothing: new([]int), Far: time.Date(12000, 1, 2, 0, 0, 0, 0, time.UTC),
		Big:   new(big.Int).Lsh(big.NewInt(-3), 200),
		Loose: map[string]any{"a": []any{1.5, "x", nil, true}, "b": map[string]any{}},
	}
}

func setter[S any]() (*replica.Type[S], replica.Op[S, S, none]) {
	typ := new(replica.Type[S])
	return typ, replica.Define(typ, "set", func(s *S, _ replica.Call, to S) (none, error) {
		*s = to
		return none{}, nil
	})
}

func TestAwkwardValuesArriveWholeAsArgumentsAndStates(t *testing.T) {
	typ, set := setter[awkward]()
	want := newAwkward()
	inFleets(t, func(f *fleet) {
		r := runAll(f, typ)
		must(f, do(f, set, r[0], want))
		wantState(f, r[1], want)
		must(f, r[0].Compact(f.Context()))
		if f.disks != nil {
			f.stop(2)
			f.disks[2] = quickDisks(4)[3]
		}
		wantState(f, run(f, 2, typ), want)
		if f.disks != nil {
			wantState(f, runAll(f, typ)[0], want)
		}
	})
}

func TestLongListOpensAgain(t *testing.T) {
	typ, set := setter[link]()
	var want link
	for range 70_000 {
		want.Next = &link{want.Next}
	}
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		f := &fleet{T: t, Cluster: c, disks: quickDisks(1)}
		must(t, do(f, set, run(f, 0, typ), want))
		wantState(f, run(f, 0, typ), want)
	})
}

func TestTimeInAnArgumentIsTheSameInEveryZone(t *testing.T) {
	typ, set := setter[time.Time]()
	inFleets(t, func(f *fleet) {
		r := runAll(f, typ)
		sent := time.Date(2030, 1, 2, 3, 4, 5, 6, time.FixedZone("EST", -5*3600))
		must(f, do(f, set, r[0], sent))
		wantState(f, run(f, 2, typ), sent)
	})
}

func TestLevelOneRefusesWhatTheFirstReleaseWouldLose(t *testing.T) {
	type state struct {
		At      time.Time
		Stamped stamped
	}
	typ, set := setter[state]()
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		f := &fleet{T: t, Cluster: c, disks: quickDisks(3)}
		r := runAll(f, typ)
		must(t, do(f, set, r[0], state{At: time.Unix(7, 0).In(time.FixedZone("CET", 3600))}))
		whole := state{Stamped: stamped{time.Unix(5, 6).UTC(), "note"}}
		err := do(f, set, r[0], whole)
		wantText(t, err, replica.ErrNotEverywhere, "Stamped", "level 2")
		wantError(t, err, errors.ErrUnsupported)

		must(t, c.Site(0).RaiseLevel(t.Context()))
		must(t, do(f, set, r[0], whole))
		wantState(f, runAll(f, typ)[1], whole)
	}, isistest.Configure(func(_ int, cfg *isis.Config) { cfg.Level = 1 }))
}

func TestLevelOneKeepsTheReleasesFormatForATimeInAZone(t *testing.T) {
	type before struct{ At time.Time }
	type after struct {
		At  time.Time
		New int
	}
	at := time.Unix(7, 0).In(time.FixedZone("CET", 3600))
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		f := &fleet{T: t, Cluster: c, disks: quickDisks(1)}
		wantFormat := func(when string) {
			const extended = "\xd9\xba\xb8\xf6"
			if f.stop(0); bytes.Contains(f.disks[0].Bytes("journal"), []byte(extended)) {
				t.Errorf("the release cannot open the directory after %s", when)
			}
		}
		run(f, 0, &replica.Type[before]{Init: func(s *before) { s.At = at }})
		wantFormat("its founding")
		run(f, 0, &replica.Type[after]{})
		wantFormat("a short run with a new field")
		must(t, run(f, 0, &replica.Type[after]{}).Compact(t.Context()))
		wantFormat("a snapshot")
	}, isistest.Configure(func(_ int, cfg *isis.Config) { cfg.Level = 1 }))
}

func TestArgumentThatCannotTravelIsRefusedWithItsPath(t *testing.T) {
	typ, set := setter[awkward]()
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		f := &fleet{T: t, Cluster: c}
		r, ring := run(f, 0, typ), new(link)
		ring.Next = ring
		for path, arg := range map[string]awkward{
			`Loose["f"]`: {Loose: map[string]any{"f": func() {}}}, "List": {List: ring},
		} {
			err := do(f, set, r, arg)
			wantText(t, err, err, path)
		}
		wantState(f, r, awkward{})
	})
}

func TestStateThatCannotBeEncodedKeepsItsLog(t *testing.T) {
	type state struct {
		Ring *link
		N    int
	}
	var typ replica.Type[state]
	tie := replica.Define(&typ, "tie", func(s *state, _ replica.Call, tied bool) (none, error) {
		if s.Ring, s.N = nil, s.N+1; tied {
			s.Ring = new(link)
			s.Ring.Next = s.Ring
		}
		return none{}, nil
	})
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		var log faultLog
		f := &fleet{T: t, Cluster: c, disks: quickDisks(3), seated: true}
		r := runAll(f, &typ, log.option())
		must(t, do(f, tie, r[0], true))
		err := r[0].Compact(t.Context())
		wantText(t, errors.Join(err, errors.Join(log.take()...)), err, "Ring", "keeps its log")
		r = runAll(f, &typ, log.option())
		must(t, do(f, tie, r[0], false))
		must(t, r[0].Compact(t.Context()))
		wantState(f, r[1], state{N: 2})
	})
}
