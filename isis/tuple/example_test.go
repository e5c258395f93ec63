package tuple_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/tuple"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A worker takes a task and dies. The failure tuple tells another process to put the task back.
func Example() {
	ctx := context.Background()
	cluster, err := isistest.Start(3)
	check(err)
	defer cluster.Close()
	boss, err := tuple.Open(ctx, isis.On(cluster.Site(0)), "jobs")
	check(err)
	worker, err := tuple.Open(ctx, isis.On(cluster.Site(1)), "jobs")
	check(err)

	check(boss.Space("bag").Out(ctx, "task", 42))

	var n int
	bag := worker.Space("bag")
	_, err = tuple.Do(ctx, tuple.When(tuple.In(bag, "task", &n), tuple.Out(bag, "doing", tuple.Self(), tuple.Bound(&n))))
	check(err)
	fmt.Println("took task", n)
	cluster.Crash(1)

	var dead isis.ProcessID
	bag = boss.Space("bag")
	_, err = tuple.Do(ctx, tuple.When(tuple.In(boss.Failures(), tuple.Failure, &dead),
		tuple.In(bag, "doing", tuple.Bound(&dead), &n),
		tuple.Out(bag, "task", tuple.Bound(&n))))
	check(err)
	back, err := bag.TryRd(ctx, "task", 42)
	fmt.Println("the worker on site", dead.Site(), "failed; task is back:", back, err)
	// Output:
	// took task 42
	// the worker on site b failed; task is back: true <nil>
}

// Statements mean the same on private spaces as on shared ones.
func ExampleDo() {
	ctx := context.Background()
	var private tuple.Private
	shop := private.Space("shop")
	check(shop.Out(ctx, "sold", 0))
	check(shop.Out(ctx, "stock", "kettle"))

	var item string
	var sold int
	sell := tuple.When(tuple.In(shop, "stock", &item),
		tuple.In(shop, "sold", &sold),
		tuple.Out(shop, "sold", tuple.Plus(&sold, 1)))
	for range 2 {
		branch, err := tuple.Do(ctx, sell, tuple.Always(tuple.Out(shop, "reorder")))
		fmt.Println("branch", branch, err)
	}

	// There is no "receipt", so the first In is undone.
	_, err := tuple.Do(ctx, tuple.Always(tuple.In(shop, "sold", &sold), tuple.In(shop, "receipt")))
	check(shop.Rd(ctx, "sold", &sold))
	fmt.Println(errors.Is(err, tuple.ErrRefused), sold, item)
	// Output:
	// branch 0 <nil>
	// branch 1 <nil>
	// true 1 kettle
}
