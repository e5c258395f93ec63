package cohort_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/cohort"
	"github.com/isis-go/toolkit/isis/isistest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// world is five sites. The first three hold members, and the last holds a caller.
type world struct {
	*testing.T
	cluster *isistest.Cluster
	caller  *isis.Process
	members map[string]*cohort.Member
}

func run(t *testing.T, test func(w *world)) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 5)
		test(&world{t, c, must(c.Site(4).Attach("caller")), map[string]*cohort.Member{}})
	})
}

func (w *world) join(s cohort.Service, sites string, opts ...cohort.JoinOption) {
	for _, site := range sites {
		p := must(w.cluster.Site(int(site - 'a')).Attach("member"))
		w.members[string(site)] = must(cohort.Join(w.Context(), p, "service", s, opts...))
	}
}

func (w *world) call(body string, opts ...cohort.CallOption) string {
	result, err := cohort.Call(w.Context(), w.caller, "service", []byte(body), opts...)
	if err != nil {
		w.Errorf("call %q: %v", body, err)
	}
	return string(result)
}

func (w *world) begin(body string, opts ...cohort.CallOption) <-chan string {
	result := make(chan string, 1)
	go func() { result <- w.call(body, opts...) }()
	return result
}

func (w *world) crash(site string) {
	w.cluster.Crash(int(site[0] - 'a'))
	w.cluster.Settle()
}

var whoRuns = cohort.Service{Run: func(_ context.Context, r *cohort.Request) ([]byte, error) {
	return []byte(r.Coordinator.Site()), nil
}}

func TestCoordinatorIsNearTheCallerOrElseSpread(t *testing.T) {
	run(t, func(w *world) {
		w.join(whoRuns, "abc")
		count := map[string]int{}
		for n := range 90 {
			count[w.call("", cohort.Key(fmt.Sprint(n)))]++
		}
		if min(count["a"], count["b"], count["c"]) < 15 {
			w.Errorf("90 requests from outside ran at %v", count)
		}
		w.join(whoRuns, "e")
		for range 10 {
			if got := w.call(""); got != "e" {
				w.Errorf("a request from site e ran at %s", got)
			}
		}
	})
}

// stepper adds its site to the checkpoint, says so, and finishes only when it is let.
type stepper struct {
	saved    chan string
	proceed  chan struct{}
	finished atomic.Int32
}

func newStepper() *stepper { return &stepper{saved: make(chan string), proceed: make(chan struct{})} }

func (s *stepper) service() cohort.Service {
	return cohort.Service{
		Prepare: func(context.Context, *cohort.Request) []byte { return []byte("^") },
		Run: func(ctx context.Context, r *cohort.Request) ([]byte, error) {
			progress := string(r.Checkpoint) + r.Coordinator.Site()
			if err := r.Save(ctx, []byte(progress)); err != nil {
				return nil, err
			}
			s.saved <- r.Coordinator.Site()
			select {
			case <-s.proceed:
				return fmt.Append(nil, progress, r.Takeovers), nil
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		},
		Finish: func(context.Context, *cohort.Request, []byte, error) { s.finished.Add(1) },
	}
}

func (s *stepper) expect(w *world, result <-chan string, want string, finishers int32) {
	w.Helper()
	close(s.proceed)
	if got := <-result; got != want {
		w.Errorf("the result is %q, want %q", got, want)
	}
	synctest.Wait()
	if got := s.finished.Load(); got != finishers {
		w.Errorf("Finish ran %d times, want %d", got, finishers)
	}
}

func TestCohortsResumeFromTheLastCheckpoint(t *testing.T) {
	run(t, func(w *world) {
		s := newStepper()
		w.join(s.service(), "abc")
		result := w.begin("")
		first := <-s.saved
		w.crash(first)
		second := <-s.saved
		if err := w.members[second].Leave(w.Context()); err != nil {
			w.Fatal(err)
		}
		third := <-s.saved
		s.expect(w, result, "^"+first+second+third+"2", 1)
	})
}

func TestCutOffCoordinatorIsSucceeded(t *testing.T) {
	run(t, func(w *world) {
		s := newStepper()
		w.join(s.service(), "abc")
		result := w.begin("")
		first := <-s.saved
		w.cluster.Partition(int(first[0] - 'a'))
		second := <-s.saved
		s.expect(w, result, "^"+first+second+"1", 2) // both go on, and only the successor counts
	})
}

func TestMemberThatJoinsMidRequestCanFinishIt(t *testing.T) {
	run(t, func(w *world) {
		s := newStepper()
		w.join(s.service(), "a")
		result := w.begin("")
		<-s.saved
		w.join(s.service(), "b")
		w.crash("a")
		<-s.saved
		s.expect(w, result, "^ab1", 1)
	})
}

// The successor never saw the call, so the caller has to ask again, and does only once the leaver lets it go.
func TestCallerOutlastsEveryMemberThatItAsked(t *testing.T) {
	for _, patient := range []bool{true, false} {
		run(t, func(w *world) {
			s := newStepper()
			w.join(s.service(), "a")
			ctx, cancel := context.WithTimeout(w.Context(), time.Minute)
			defer cancel()
			result := make(chan string, 1)
			go func() {
				b, _ := cohort.Call(ctx, w.caller, "service", nil)
				result <- string(b)
			}()
			<-s.saved
			w.join(s.service(), "b")
			leaving, giveUp := context.WithCancel(w.Context())
			defer giveUp()
			if !patient {
				giveUp()
			}
			if err := w.members["a"].Leave(leaving); patient && err != nil {
				w.Fatal(err)
			}
			<-s.saved
			s.expect(w, result, "^ab1", 1)
		})
	}
}

func TestOneCallNeverRunsTwice(t *testing.T) {
	run(t, func(w *world) {
		var prepared atomic.Int32
		stuck, release := make(chan struct{}), make(chan struct{})
		s := whoRuns
		s.Prepare = func(_ context.Context, r *cohort.Request) []byte {
			if string(r.Body) == "once" {
				prepared.Add(1)
			}
			return nil
		}
		w.join(s, "a", cohort.CacheSize(1))
		s = whoRuns
		s.Finish = func(_ context.Context, r *cohort.Request, _ []byte, _ error) {
			if string(r.Body) == "once" {
				close(stuck)
				<-release
			}
		}
		w.join(s, "e")
		failure := make(chan error, 1)
		go func() {
			_, err := cohort.Call(w.Context(), w.caller, "service", []byte("once"))
			failure <- err
		}()
		<-stuck

		// The outcome leaves the cache, and then its coordinator goes without having replied.
		must(cohort.Call(w.Context(), must(w.cluster.Site(0).Attach("other")), "service", nil))
		time.Sleep(time.Minute) // it is evicted
		close(release)
		if err := <-failure; !errors.Is(err, isis.ErrIndeterminate) || prepared.Load() != 1 {
			w.Errorf("prepared %d times, with error %v", prepared.Load(), err)
		}
	})
}

func TestOutsiderCannotBecomeCoordinator(t *testing.T) {
	run(t, func(w *world) {
		w.join(whoRuns, "a")
		if err := w.caller.GBCast(w.Context(), isis.To("service"), []byte{5, 0, 0}); err != nil {
			w.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(w.Context(), time.Minute)
		defer cancel()
		if result, err := cohort.Call(ctx, w.caller, "service", nil); string(result) != "a" {
			w.Errorf("after a stray message the result is %q, %v", result, err)
		}
	})
}

func counting(runs *atomic.Int32) cohort.Service {
	return cohort.Service{Run: func(_ context.Context, r *cohort.Request) ([]byte, error) {
		time.Sleep(time.Millisecond) // so that repeats overlap it
		if string(r.Body) == "fail" {
			return nil, fmt.Errorf("failure %d", runs.Add(1))
		}
		return fmt.Append(nil, runs.Add(1)), nil
	}}
}

func TestKeyGivesTheFirstOutcomeEvenFromAJoiner(t *testing.T) {
	run(t, func(w *world) {
		var runs atomic.Int32
		w.join(counting(&runs), "ab")
		var repeats sync.WaitGroup
		for range 5 {
			repeats.Go(func() {
				if got := w.call("", cohort.Key("k")); got != "1" {
					w.Errorf("a concurrent repeat got %q", got)
				}
			})
		}
		repeats.Wait()
		fail := func() {
			_, err := cohort.Call(w.Context(), w.caller, "service", []byte("fail"), cohort.Key("f"))
			if !errors.Is(err, cohort.ErrFailed) || !strings.Contains(err.Error(), "failure 2") {
				w.Errorf("the failing request gave %v", err)
			}
		}
		fail()

		w.join(counting(&runs), "c")
		w.crash("a")
		w.crash("b")
		fail()
		if got := w.call("", cohort.Key("k")); got != "1" {
			w.Errorf("the joiner answered %q", got)
		}
		if got := w.call("", cohort.Key("k"), cohort.Label("other")); got != "3" {
			w.Errorf("the key on another label got %q", got)
		}
	})
}

func TestCacheIsBoundedAndKeylessRequestsEvictNoKey(t *testing.T) {
	run(t, func(w *world) {
		var runs atomic.Int32
		w.join(counting(&runs), "abc", cohort.CacheSize(1000))
		w.call("", cohort.Key("old"))
		for range 20 {
			w.call("")
		}
		if got := w.call("", cohort.Key("old")); got != "1" {
			w.Errorf("after keyless requests the key got %q", got)
		}
		for n := range 4 {
			w.call("", cohort.Key(fmt.Sprint(n)), cohort.Label(fmt.Sprint(n)))
		}
		synctest.Wait()
		if got := w.call("", cohort.Key("old")); got != "26" {
			w.Errorf("past the cache's size the key got %q, want a new run", got)
		}
	})
}

func TestRefusals(t *testing.T) {
	run(t, func(w *world) {
		call := func(opts ...cohort.CallOption) error {
			_, err := cohort.Call(w.Context(), w.caller, "service", nil, opts...)
			return err
		}
		if err := call(); !errors.Is(err, isis.ErrNoGroup) {
			w.Errorf("no group: %v", err)
		}
		if _, err := cohort.Join(w.Context(), w.caller, "service", cohort.Service{}); err == nil {
			w.Error("a service without Run was accepted")
		}
		w.join(cohort.Service{Run: func(context.Context, *cohort.Request) ([]byte, error) { return make([]byte, 17<<20), nil }}, "a")
		if err := call(cohort.Key(strings.Repeat("k", 256))); !errors.Is(err, isis.ErrTooLarge) {
			w.Errorf("long key: %v", err)
		}
		if err := call(); !errors.Is(err, cohort.ErrFailed) {
			w.Errorf("huge result: %v", err)
		}
		if _, err := w.caller.Call(w.Context(), isis.CBCAST, isis.To("service"), []byte("?"), isis.All); !errors.Is(err, isis.ErrTooFewReplies) {
			w.Errorf("a call that is no request: %v", err)
		}
	})
}

// Only four such replies fit in flight at once. To decline the other calls would use up their callers' tries.
func TestAllWhoShareAKeyGetALargeResult(t *testing.T) {
	const callers, size = 6, 10 << 20
	synctest.Test(t, func(t *testing.T) {
		cluster := isistest.New(t, 2, isistest.Latency(time.Millisecond))
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		must(cohort.Join(ctx, must(cluster.Site(0).Attach("member")), "service", cohort.Service{
			Run: func(context.Context, *cohort.Request) ([]byte, error) {
				time.Sleep(time.Second) // until all have asked
				return make([]byte, size), nil
			},
		}))
		var asks atomic.Int32
		must(must(cluster.Site(0).Attach("onlooker")).Join(ctx, "service", isis.Handler{
			Message: func(_ context.Context, m *isis.Message) {
				if m.Decline() == nil {
					asks.Add(1)
				}
			},
		}))
		var all sync.WaitGroup
		for range callers {
			p := must(cluster.Site(1).Attach("caller"))
			all.Go(func() {
				if result, err := cohort.Call(ctx, p, "service", nil, cohort.Key("k")); len(result) != size {
					t.Errorf("a caller got %d bytes, and error %v", len(result), err)
				}
			})
		}
		if all.Wait(); asks.Load() != callers {
			t.Errorf("%d callers asked %d times", callers, asks.Load())
		}
	})
}

func TestZeroOptionsMeanNothing(t *testing.T) {
	run(t, func(w *world) {
		w.join(whoRuns, "a", cohort.JoinOption{})
		if got := w.call("", cohort.CallOption{}); got != "a" {
			w.Errorf("the result is %q", got)
		}
	})
}
