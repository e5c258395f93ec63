package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/tuple"
)

// work does tasks until it is killed. A doomed worker stops short of handing in its first count, so that it dies
// holding a task. The other workers wait for the boss's "start" tuple, or they might take every task before a
// doomed one has any.
func work(ctx context.Context, name string, doomed bool, listen string, seeds []string) error {
	site, shared, err := join(ctx, name, listen, seeds)
	if err != nil {
		return err
	}
	defer func() { _ = site.Close() }()
	fmt.Println("ready")
	return doTasks(ctx, shared.Space("bag"), doomed)
}

// doTasks outlasts an exclusion. The space rejoins by itself, and the boss puts this worker's task back in the bag.
func doTasks(ctx context.Context, bag tuple.Space, doomed bool) error {
	for {
		if err := doTask(ctx, bag, doomed); err != nil && !errors.Is(err, isis.ErrExcluded) {
			return err
		}
	}
}

func doTask(ctx context.Context, bag tuple.Space, doomed bool) error {
	if !doomed {
		if err := bag.Rd(ctx, "start"); err != nil {
			return err
		}
	}
	// Taking a task and recording who has it are one step, so no crash can come between them.
	var from, to int
	_, err := tuple.Do(ctx, tuple.When(tuple.In(bag, "task", &from, &to),
		tuple.Out(bag, "doing", tuple.Self(), tuple.Bound(&from), tuple.Bound(&to))))
	if err != nil {
		return err
	}
	scratch := new(tuple.Private).Space("scratch")
	if err := compute(ctx, scratch, from, to); err != nil {
		return err
	}
	if doomed && to-from <= grain {
		fmt.Printf("holding [%d, %d)\n", from, to)
		<-ctx.Done()
		return ctx.Err()
	}
	// The task's result, or its parts, appear in the step that removes the "doing" tuple. If the boss has taken that
	// tuple, because this worker was declared failed, nothing appears, and so no range is counted twice.
	handIn := tuple.When(tuple.In(bag, "doing", tuple.Self(), from, to), tuple.Move(scratch, bag))
	_, err = tuple.Do(ctx, handIn, tuple.Always())
	return err
}

func compute(ctx context.Context, scratch tuple.Space, from, to int) error {
	if to-from > grain {
		middle := (from + to) / 2
		_, err := tuple.Do(ctx, tuple.Always(tuple.Out(scratch, "task", from, middle), tuple.Out(scratch, "task", middle, to)))
		return err
	}
	count := 0
	for n := from; n < to; n++ {
		if isPrime(n) {
			count++
		}
	}
	return scratch.Out(ctx, "result", from, to, count)
}

func isPrime(n int) bool {
	for d := 2; d*d <= n; d++ {
		if n%d == 0 {
			return false
		}
	}
	return n > 1
}
