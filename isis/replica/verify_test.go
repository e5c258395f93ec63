package replica_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

type tally struct {
	Sum, Noise int
	Pad        []byte
}

// tallyType adds bias to the noise at each operation.
func tallyType(bias int) (*replica.Type[tally], replica.Op[tally, int, none]) {
	typ := new(replica.Type[tally])
	return typ, replica.Define(typ, "add", func(s *tally, _ replica.Call, n int) (none, error) {
		if s.Sum, s.Noise = s.Sum+n, s.Noise+bias; n > 1<<20 {
			s.Pad = make([]byte, n)
		}
		return none{}, nil
	})
}

func TestVerifyFindsNoDifferenceUnderLoadAndJoins(t *testing.T) {
	inFleets(t, func(f *fleet) {
		r := runAll(f, &bookType)
		start(f.T, take, r[1], 1)
		stop := keepWriting(f.T, r[0])
		var done atomic.Bool
		go func() {
			for range 5 {
				if _, err := try(f, 2, &bookType); err != nil {
					f.Error(err)
				}
			}
			done.Store(true)
		}()
		for i := 0; !done.Load(); i++ {
			must(f, r[i%2].Verify(f.Context()))
		}
		if items, _ := stop(); len(items) == 0 || r[0].Info().Verified == 0 {
			f.Errorf("%d items were put, and %+v", len(items), r[0].Info())
		}
	})
}

func TestVerifyNamesTheCopyAndTheFieldAndStopsNobody(t *testing.T) {
	inFleets(t, func(f *fleet) {
		var log faultLog
		typ, add := tallyType(0)
		biased, _ := tallyType(1)
		r := runAll(f, typ, log.option())
		r[1] = run(f, 1, biased, log.option())
		must(f, do(f, add, r[0], 1))
		err := r[1].Verify(f.Context())
		if wantText(f, err, replica.ErrDiverged, `site "b"`, "field Noise"); strings.Contains(err.Error(), `site "a"`) ||
			strings.Contains(err.Error(), "Sum") {
			f.Errorf("it names too much: %v", err)
		}
		must(f, do(f, add, r[2], 1))
		if time.Sleep(time.Second); !r[0].Info().Diverged || len(log.take()) != 3 {
			f.Errorf("not every replica has reported it: %+v", r[0].Info())
		}

		if f.disks != nil {
			f.disks[1] = quickDisks(4)[3]
		}
		must(f, run(f, 1, typ).Verify(f.Context()))
	}, isistest.Unverified())
}

func TestGroupVerifiesItselfWhileThatIsCheap(t *testing.T) {
	inFleets(t, func(f *fleet) {
		var log faultLog
		typ, add := tallyType(0)
		biased, _ := tallyType(1)
		r := runAll(f, typ, log.option())
		run(f, 1, biased, log.option())
		must(f, do(f, add, r[0], 1))
		time.Sleep(70 * time.Second)
		wantText(f, errors.Join(log.take()...), replica.ErrDiverged, `site "b"`)

		must(f, do(f, add, r[0], 8<<20))
		before := r[0].Info().Verified
		if time.Sleep(130 * time.Second); r[0].Info().Verified != before {
			f.Error("a large state was compared unasked")
		}
	}, isistest.Unverified())
}

// fickle encodes its map in any order.
type fickle struct{ items map[byte]bool }

func (f fickle) MarshalBinary() (b []byte, _ error) {
	for item := range f.items {
		b = append(b, item)
	}
	return b, nil
}

func (f *fickle) UnmarshalBinary(b []byte) error {
	f.items = map[byte]bool{}
	for _, item := range b {
		f.items[item] = true
	}
	return nil
}

func TestEncodingThatVariesIsNoDivergence(t *testing.T) {
	type state struct{ Set fickle }
	typ := replica.Type[state]{Init: func(s *state) { _ = s.Set.UnmarshalBinary([]byte("abcdefg")) }}
	nothing := replica.Define(&typ, "nothing", func(*state, replica.Call, none) (none, error) { return none{}, nil })
	inFleets(t, func(f *fleet) {
		r := runAll(f, &typ)
		must(f, do(f, nothing, r[0], none{}))
		wantText(f, r[0].Verify(f.Context()), errors.ErrUnsupported, "field Set")
	})
}

// overheard is a test whose errors are only noted.
type overheard struct {
	testing.TB
	errors []string
}

func (o *overheard) Errorf(format string, args ...any) {
	o.errors = append(o.errors, fmt.Sprintf(format, args...))
}

func TestOperationThatIsNotDeterministicFailsTheTest(t *testing.T) {
	for name, c := range map[string]struct {
		value func() int64
		fails bool
	}{
		"a constant": {func() int64 { return 1 }, false},
		"randomness": {rand.Int64, true},
		"the clock":  {func() int64 { return time.Now().Unix() }, true},
		"map order": {func() (order int64) {
			for n := range map[int64]bool{1: true, 2: true, 3: true, 4: true, 5: true, 6: true, 7: true, 8: true} {
				order = order*10 + n
			}
			return order
		}, true},
	} {
		for _, closed := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				type state struct {
					Values []int64
				}
				var typ replica.Type[state]
				note := replica.Define(&typ, "note", func(s *state, _ replica.Call, _ none) (none, error) {
					s.Values = append(s.Values, c.value())
					return none{}, nil
				})
				user := &overheard{TB: t}
				f := &fleet{T: t, Cluster: isistest.New(user, 3)}
				r := runAll(f, &typ, new(faultLog).option())
				for range 20 {
					must(t, do(f, note, r[0], none{}))
				}
				for i := 0; closed && i < len(r); i++ {
					f.stop(i)
				}
				if f.Close(); (user.errors != nil) != c.fails || c.fails && !strings.Contains(user.errors[0], "field Values") {
					t.Errorf("with %s, and closed %v, the test was told: %q", name, closed, user.errors)
				}
			})
		}
	}
}

func TestCloneThatForgetsAFieldLosesNothing(t *testing.T) {
	typ, add := tallyType(1)
	typ.Clone = func(s *tally) *tally { return &tally{Sum: s.Sum} }
	inFleets(t, func(f *fleet) {
		var log faultLog
		r := runAll(f, typ, log.option())
		must(f, do(f, add, r[0], 1))
		must(f, r[0].Compact(f.Context()))
		wantState(f, run(f, 2, typ, log.option()), tally{Sum: 1, Noise: 1})
		err := errors.Join(log.take()...)
		wantText(f, err, err, "does not copy field Noise")
	}, isistest.Unverified())
}

func TestCloneThatForgetsAFieldFailsTheTest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		typ, add := tallyType(1)
		typ.Clone = func(s *tally) *tally { return &tally{Sum: s.Sum} }
		user := &overheard{TB: t}
		f := &fleet{T: t, Cluster: isistest.New(user, 3)}
		must(t, do(f, add, runAll(f, typ, new(faultLog).option())[0], 1))
		if f.Close(); len(user.errors) != 1 || !strings.Contains(user.errors[0], "does not copy field Noise") {
			t.Errorf("the test was told: %q", user.errors)
		}
	})
}

// These pass with the first release.
func TestChecksAtTheEndSpareOperationsThatWaitForTheTest(t *testing.T) {
	type state struct {
		Founded string
		N       int
	}
	for name, c := range map[string]struct {
		init        func(*state)
		sleep, tell bool
	}{
		"one sleeps through Close": {sleep: true},
		"one tells the test":       {tell: true},
		"Init reads the clock":     {init: func(s *state) { s.Founded = time.Now().Format("2006-01-02 15:04") }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				typ, applied := replica.Type[state]{Init: c.init}, make(chan int)
				add := replica.Define(&typ, "add", func(s *state, _ replica.Call, _ none) (int, error) {
					if s.N++; c.sleep {
						time.Sleep(100 * time.Millisecond)
					} else if c.tell {
						applied <- s.N
					}
					return s.N, nil
				})
				f := &fleet{T: t, Cluster: isistest.New(t, 2)}
				r := run(f, 0, &typ)
				run(f, 1, &typ)
				pending, err := add.Start(t.Context(), r, none{})
				if must(t, err); c.tell {
					_, _ = <-applied, <-applied
				} else if c.init != nil {
					time.Sleep(90 * time.Second)
				}
				time.Sleep(10 * time.Millisecond)
				f.stop(0)
				if n, err := pending.Result(); n != 1 {
					t.Errorf("it gave %d, %v", n, err)
				}
			})
		})
	}
}
