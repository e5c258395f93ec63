package replica_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

type Account struct{ Balance int }

var (
	account replica.Type[Account]

	deposit = replica.Define(&account, "deposit", func(a *Account, _ replica.Call, sum int) (int, error) {
		a.Balance += sum
		return a.Balance, nil
	})
	withdraw = replica.DefineGuarded(&account, "withdraw",
		func(a *Account, _ replica.Call, sum int) bool { return a.Balance >= sum },
		func(a *Account, _ replica.Call, sum int) (int, error) {
			a.Balance -= sum
			return a.Balance, nil
		})
)

func check[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// A withdrawal at one site waits for a deposit at another, and the account outlives the site that opened it.
func Example() {
	ctx := context.Background()
	cluster := check(isistest.Start(3))
	defer cluster.Close()
	a := check(replica.Open(ctx, replica.On(cluster.Site(0)), "savings", &account))
	b := check(replica.Open(ctx, replica.On(cluster.Site(1)), "savings", &account))

	waiting := check(withdraw.Start(ctx, b, 30))
	check(deposit.Do(ctx, a, 100))
	fmt.Println("after the withdrawal:", check(waiting.Result()))

	cluster.Crash(0)
	if err := b.Read(ctx, func(a *Account) { fmt.Println("after the crash:", a.Balance) }, replica.Linearizable()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// after the withdrawal: 70
	// after the crash: 70
}

func ExampleDurable() {
	ctx := context.Background()
	dir := check(os.MkdirTemp("", "savings"))
	defer func() { _ = os.RemoveAll(dir) }()

	for range 2 {
		site := check(isis.Start(ctx, isis.Config{}))
		r := check(replica.Open(ctx, replica.On(site), "savings", &account, replica.Durable(dir)))
		fmt.Println(check(deposit.Do(ctx, r, 100)))
		if err := errors.Join(r.Close(), site.Close()); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// 100
	// 200
}

// Two versions of a type run side by side. The second's new field may be set once the first has gone.
func ExampleErrNotEverywhere() {
	type Payment struct {
		Sum  int
		Memo string
	}
	type Ledger struct {
		Balance int
		Memos   []string
	}
	var before replica.Type[Account]
	replica.Define(&before, "pay", func(a *Account, _ replica.Call, p struct{ Sum int }) (int, error) {
		a.Balance += p.Sum
		return a.Balance, nil
	})
	var after replica.Type[Ledger]
	pay := replica.Define(&after, "pay", func(l *Ledger, _ replica.Call, p Payment) (int, error) {
		if l.Balance += p.Sum; p.Memo != "" {
			l.Memos = append(l.Memos, p.Memo)
		}
		return l.Balance, nil
	})

	ctx := context.Background()
	cluster := check(isistest.Start(3))
	defer cluster.Close()
	old := check(replica.Open(ctx, replica.On(cluster.Site(0)), "savings", &before))
	r := check(replica.Open(ctx, replica.On(cluster.Site(1)), "savings", &after))

	fmt.Println(check(pay.Do(ctx, r, Payment{Sum: 10})), r.Verify(ctx))
	_, err := pay.Do(ctx, r, Payment{5, "rent"})
	fmt.Println("refused:", errors.Is(err, replica.ErrNotEverywhere))

	check(0, old.Close())
	fmt.Println(check(pay.Do(ctx, r, Payment{5, "rent"})))
	// Output:
	// 10 <nil>
	// refused: true
	// 15
}
