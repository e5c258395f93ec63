package replica_test

import (
	"errors"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

// Three versions of a shop. The second adds fields and operations, and renames Stock. The third drops what the second's
// migration has emptied.
type (
	shop1 struct {
		Stock map[string]int
		Limit int
	}
	order1 struct {
		Item  string
		Count int
	}

	shop2 struct {
		Counts map[string]int `cbor:"Stock"`
		Limit  int
		Wares  map[string]ware
		Tax    int
	}
	order2 struct {
		Item  string
		Count int
		Color string
	}
	ware struct {
		Count int
		Color string
	}

	shop3 struct {
		Limit int
		Wares map[string]ware
		Tax   int
	}
)

var (
	v1   = replica.Type[shop1]{Init: func(s *shop1) { s.Stock, s.Limit = map[string]int{}, 10 }}
	add1 = replica.Define(&v1, "add", func(s *shop1, _ replica.Call, o order1) (none, error) {
		s.Stock[o.Item] += o.Count
		return none{}, nil
	})
	limit1 = replica.Define(&v1, "limit", func(s *shop1, _ replica.Call, n int) (none, error) {
		s.Limit = n
		return none{}, nil
	})

	v2 = replica.Type[shop2]{Init: func(s *shop2) {
		s.Counts, s.Limit, s.Wares, s.Tax = map[string]int{}, 20, map[string]ware{}, 7
	}}
	add2 = replica.Define(&v2, "add", func(s *shop2, _ replica.Call, o order2) (none, error) {
		if s.Counts != nil && o.Color == "" {
			s.Counts[o.Item] += o.Count
		} else {
			s.Wares[o.Item] = ware{s.Wares[o.Item].Count + o.Count, o.Color}
		}
		return none{}, nil
	})
	_ = replica.Define(&v2, "limit", func(s *shop2, _ replica.Call, n int) (none, error) {
		s.Limit = n
		return none{}, nil
	})
	tax2 = replica.Define(&v2, "tax", func(s *shop2, _ replica.Call, n int) (none, error) {
		s.Tax = n
		return none{}, nil
	})
	migrate2 = replica.Define(&v2, "migrate", func(s *shop2, _ replica.Call, _ none) (none, error) {
		for item, count := range s.Counts {
			s.Wares[item] = ware{s.Wares[item].Count + count, s.Wares[item].Color}
		}
		s.Counts = nil
		return none{}, nil
	})

	v3   = replica.Type[shop3]{Init: func(s *shop3) { s.Wares = map[string]ware{} }}
	add3 = replica.Define(&v3, "add", func(s *shop3, _ replica.Call, o order2) (none, error) {
		s.Wares[o.Item] = ware{s.Wares[o.Item].Count + o.Count, o.Color}
		return none{}, nil
	})
)

func TestWhatIsNewIsRefusedUntilAllKnowIt(t *testing.T) {
	inFleets(t, func(f *fleet) {
		old := runAll(f, &v1)
		must(f, do(f, add1, old[0], order1{"pen", 1}))
		must(f, do(f, limit1, old[0], 0))
		a := run(f, 0, &v2)
		must(f, do(f, add2, a, order2{Item: "pen", Count: 2}))
		wantText(f, do(f, add2, a, order2{"pen", 4, "red"}), replica.ErrNotEverywhere, "Color", `"add"`)
		run(f, 1, &v2)
		wantText(f, do(f, tax2, a, 0), replica.ErrNotEverywhere, `"tax"`, `site "c"`)
		wantState(f, old[2], shop1{Stock: map[string]int{"pen": 3}})
		must(f, a.Verify(f.Context()))
		if c := a.Info().Copies; c[0].Schema == c[1].Schema || c[1].Schema != c[2].Schema {
			f.Errorf("the schemas are not one old and two new: %+v", c)
		}

		c := run(f, 2, &v2)
		must(f, do(f, add2, a, order2{"pen", 4, "red"}))
		wantState(f, c, shop2{Counts: map[string]int{"pen": 3}, Wares: map[string]ware{"pen": {4, "red"}}, Tax: 7})
	})
}

func TestRollingBackWorksUntilSomethingNewIsUsed(t *testing.T) {
	for used, use := range map[string]func(*fleet, *replica.Replica[shop2]) error{
		`"tax"`: func(f *fleet, r *replica.Replica[shop2]) error { return do(f, tax2, r, 7) },
		"Color": func(f *fleet, r *replica.Replica[shop2]) error { return do(f, add2, r, order2{"ink", 1, "red"}) },
	} {
		t.Run(used, func(t *testing.T) {
			inFleets(t, func(f *fleet) {
				must(f, do(f, add2, runAll(f, &v2)[0], order2{Item: "pen", Count: 1}))
				wantState(f, roll(f, &v1)[2], shop1{map[string]int{"pen": 1}, 20})

				r := roll(f, &v2)
				must(f, use(f, r[0]))
				if f.disks != nil {
					r = runAll(f, &v2)
				}
				_, err := try(f, 2, &v1)
				wantText(f, err, replica.ErrIncompatible, used)
				if f.disks != nil {
					f.disks[2] = quickDisks(4)[3]
					_, err = try(f, 2, &v1)
					wantText(f, err, replica.ErrIncompatible, used)
				}
				must(f, use(f, r[1]))
				must(f, run(f, 2, &v2).Verify(f.Context()))
			})
		})
	}
}

func TestMigrationReshapesTheStateAndTheNextVersionDropsTheOldField(t *testing.T) {
	inFleets(t, func(f *fleet) {
		must(f, do(f, add1, runAll(f, &v1)[0], order1{"pen", 3}))
		wantError(f, do(f, migrate2, run(f, 0, &v2), none{}), replica.ErrNotEverywhere)
		r := roll(f, &v2)
		must(f, do(f, migrate2, r[1], none{}))
		_, err := try(f, 2, &v3)
		wantText(f, err, replica.ErrIncompatible, `"migrate"`)
		run(f, 2, &v2)
		must(f, r[0].Compact(f.Context()))

		// The dropped field must not come back, as Init makes it, at a replica that takes the state from the third version.
		run(f, 0, &v3)
		run(f, 1, &v3)
		wantState(f, run(f, 0, &v2), shop2{Limit: 10, Wares: map[string]ware{"pen": {Count: 3}}, Tax: 7})

		for i := range r {
			must(f, do(f, add3, run(f, i, &v3), order2{Item: "pen", Count: 1}))
		}
		wantState(f, run(f, 0, &v3), shop3{10, map[string]ware{"pen": {Count: 6}}, 7})
	})
}

func TestFieldThatHoldsDataIsNeverDropped(t *testing.T) {
	inFleets(t, func(f *fleet) {
		r := runAll(f, &v1)
		must(f, do(f, add1, r[0], order1{"pen", 3}))
		must(f, r[0].Compact(f.Context()))
		_, err := try(f, 2, &v3)
		wantText(f, err, replica.ErrIncompatible, "Stock")
		wantState(f, run(f, 2, &v1), shop1{map[string]int{"pen": 3}, 10})
	})
}

func TestAbsentSeatCountsEvenAfterAPowerCut(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		f := &fleet{T: t, Cluster: c, disks: quickDisks(3), seated: true}
		runAll(f, &v1)
		run(f, 1, &v2)
		a := run(f, 0, &v2)
		f.stop(2)
		must(t, do(f, add2, a, order2{Item: "pen", Count: 1}))
		wantText(t, do(f, tax2, a, 1), replica.ErrNotEverywhere, "absent", `site "c"`)

		f.stop(0)
		f.stop(1)
		opened := make(chan error)
		go func() { _, err := try(f, 1, &v2); opened <- err }()
		a = run(f, 0, &v2)
		must(t, <-opened)
		wantText(t, do(f, tax2, a, 1), replica.ErrNotEverywhere, "absent")
		f.disks[2] = quickDisks(4)[3]
		run(f, 2, &v2)
		must(t, do(f, tax2, a, 1))
	})
}

func TestFirstOperationCannotStopTheSeatsThatAreStillStarting(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		f := &fleet{T: t, Cluster: c, disks: quickDisks(3), seated: true}
		opened := make(chan error)
		for i := 1; i < 3; i++ {
			time.AfterFunc(time.Second, func() { _, err := try(f, i, &v1); opened <- err })
		}
		wantError(t, do(f, migrate2, run(f, 0, &v2), none{}), replica.ErrNotEverywhere)
		must(t, errors.Join(<-opened, <-opened))
	})
}

// The operation is sent at each moment of the old replica's join. One of the two must be refused.
func TestOperationThatRacesAnOldJoinerStopsNoReplicaThatServes(t *testing.T) {
	outcomes := map[bool]int{}
	for delay := time.Duration(0); delay < 600*time.Millisecond; delay += 23 * time.Millisecond {
		inFleets(t, func(f *fleet) {
			r := runAll(f, &v2)
			f.stop(2)
			time.Sleep(time.Second)
			f.SetLatency(0, 1, 20*time.Millisecond)
			f.SetLatency(0, 2, 20*time.Millisecond)
			sent := make(chan error)
			time.AfterFunc(delay, func() { sent <- do(f, tax2, r[0], 1) })
			old, refused := try(f, 2, &v1)
			err := <-sent
			if outcomes[err == nil]++; err == nil {
				wantError(f, refused, replica.ErrIncompatible)
				return
			}
			wantError(f, err, replica.ErrNotEverywhere)
			must(f, refused)
			must(f, do(f, add1, old, order1{"pen", 1}))
		})
	}
	if len(outcomes) != 2 {
		t.Errorf("the race had one outcome only: %v", outcomes)
	}
}
