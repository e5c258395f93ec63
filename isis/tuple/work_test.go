package tuple

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

// lot is how many statements wait in each of two lots.
const lot = 1000

// crowd is two lots of waiting statements, and one that frees the second lot.
type crowd struct {
	older, younger func(s Space, i int) Branch
	trigger        []any
}

var crowds = map[string]crowd{
	"two tuples": {
		func(s Space, _ int) Branch { return When(Rd(s, "never")) },
		func(s Space, _ int) Branch { return When(Rd(s, "go")) },
		[]any{"go"},
	},
	"guards that differ only in a late field, and bodies that nearly match them": {
		func(s Space, i int) Branch { return When(In(s, "job", Any[int](), "for", i)) },
		func(s Space, _ int) Branch { return When(Rd(s, "go"), Out(s, "job", 1, "for", -1)) },
		[]any{"go"},
	},
	"a token that is handed on": {
		func(s Space, i int) Branch { return When(In(s, "token", i)) },
		func(s Space, _ int) Branch { return When(In(s, "token", -1), Out(s, "token", -1)) },
		[]any{"token", -1},
	},
	"each of the younger feeds one of the older": {
		func(s Space, _ int) Branch { return When(In(s, "job")) },
		func(s Space, _ int) Branch { return When(Rd(s, "go"), Out(s, "job")) },
		[]any{"go"},
	},
}

func check[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// run has start issue each statement, which then counts the tries of its guards. The function that start returns waits
// until the statement has run.
func (c crowd) run(t *testing.T, s Space, tries *int, start func(*plan) (wait func())) {
	issue := func(b Branch) func() { return start(check(compile([]Branch{b}))) }
	for i := range lot {
		issue(c.older(s, i))
	}
	var younger []func()
	for i := range lot {
		younger = append(younger, issue(c.younger(s, i)))
	}
	synctest.Wait()
	*tries = 0
	issue(Always(Out(s, c.trigger...)))()
	for _, wait := range younger {
		wait()
	}
	if synctest.Wait(); *tries < lot || *tries > 3*lot+1 {
		t.Fatalf("freeing %d statements took %d tries", lot, *tries)
	}
}

func TestWorkFollowsTheSharedWaitersConcerned(t *testing.T) {
	for name, c := range crowds {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var typ replica.Type[store]
				tries := 0
				do, await := defineOps(&typ, func(s *store, c replica.Call, q request) bool { tries++; return ready(s, c, q) })
				r := check(replica.Open(t.Context(), isis.On(isistest.New(t, 1).Site(0)), "g", &typ))
				defer r.Close()
				c.run(t, new(Shared).Space("s"), &tries, func(p *plan) func() {
					op := do
					if p.mayWait() {
						op = await
					}
					pending := check(op.Start(t.Context(), r, request{Statement: p.statement}))
					return func() { check(pending.Result()) }
				})
			})
		})
	}
}

func TestWorkFollowsThePrivateWaitersConcerned(t *testing.T) {
	for name, c := range crowds {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				var v Private
				tries := 0
				c.run(t, v.Space("s"), &tries, func(p *plan) func() {
					done, x := make(chan error, 1), execution{private: &v.store}
					go func() {
						done <- v.await(ctx, p, func() bool {
							tries++
							ran, _ := v.attempt(&x, p)
							return ran
						})
					}()
					synctest.Wait()
					return func() { check(0, <-done) }
				})
			})
		})
	}
}
