package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/tuple"
)

type result struct{ from, to, count int }

// supervise collects results, and puts back the tasks of failed workers, until the bag holds no more work.
func supervise(ctx context.Context, shared *tuple.Shared, say func(string, ...any)) (results []result, requeued int, err error) {
	bag, anyInt := shared.Space("bag"), tuple.Any[int]()
	var r result
	var dead isis.ProcessID
	failure := tuple.When(tuple.Rd(shared.Failures(), tuple.Failure, &dead))
	for {
		branch, err := tuple.Do(ctx, failure, tuple.When(tuple.In(bag, "result", &r.from, &r.to, &r.count)))
		if err != nil {
			return nil, 0, err
		}
		if branch == 1 {
			results = append(results, r)
		}
		// Put back each task of the dead worker, and only then remove the tuple that reports its failure. If the boss
		// died in between, another process could still see that tuple and put back the rest.
		for branch == 0 {
			branch, err = tuple.Do(ctx,
				tuple.When(tuple.In(bag, "doing", dead, &r.from, &r.to), tuple.Out(bag, "task", tuple.Bound(&r.from), tuple.Bound(&r.to))),
				tuple.Always(tuple.In(shared.Failures(), tuple.Failure, dead)))
			if err != nil {
				return nil, 0, err
			}
			if branch == 0 {
				say("failure tuple for %s: [%d, %d) goes back in the bag", dead.Site(), r.from, r.to)
				if isDoomed(dead.Site()) { // any other worker was excluded, which is not part of the plan
					requeued++
				}
			}
		}
		// The work is over when no task waits, none is being done and no result is uncollected. One statement tests all
		// three at the same instant; separate reads could miss a task as it moved from one state to the next.
		branch, err = tuple.Do(ctx,
			tuple.When(tuple.Rd(bag, "task", anyInt, anyInt)),
			tuple.When(tuple.Rd(bag, "doing", tuple.Any[isis.ProcessID](), anyInt, anyInt)),
			tuple.When(tuple.Rd(bag, "result", anyInt, anyInt, anyInt)),
			tuple.Always())
		if err != nil || branch == 3 {
			return results, requeued, err
		}
	}
}

func check(results []result, requeued int) error {
	slices.SortFunc(results, func(a, b result) int { return cmp.Compare(a.from, b.from) })
	next, total := 0, 0
	for _, r := range results {
		if r.from != next {
			return fmt.Errorf("a result is missing or repeated: after %d comes [%d, %d)", next, r.from, r.to)
		}
		next, total = r.to, total+r.count
	}
	if next != limit || total != primes || requeued != doomed {
		return fmt.Errorf("got %d primes below %d with %d tasks put back, want %d below %d with %d", total, next, requeued, primes, limit, doomed)
	}
	return nil
}
