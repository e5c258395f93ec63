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
		// The failure tuple goes last, so another process could finish the job if this one died.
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
		// One statement sees one instant, so a task cannot hide by moving between these.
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
