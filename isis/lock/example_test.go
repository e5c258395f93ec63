package lock_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/lock"
)

func Example() {
	ctx := context.Background()
	site, err := isis.Start(ctx, isis.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer site.Close()
	locks, err := lock.Open(ctx, isis.On(site), "locks")
	if err != nil {
		log.Fatal(err)
	}
	defer locks.Close()

	var newest lock.Token // kept by the resource that the lock protects
	write := func(token lock.Token, text string) {
		if token.Compare(newest) < 0 {
			fmt.Println("refused:", text)
			return
		}
		newest = token
		fmt.Println("written:", text)
	}

	var tokens []lock.Token
	for _, text := range []string{"first draft", "second draft"} {
		hold, err := locks.Lock(ctx, "report")
		if err != nil {
			log.Fatal(err)
		}
		write(hold.Token(), text)
		tokens = append(tokens, hold.Token())
		if err := hold.Unlock(ctx); err != nil {
			log.Fatal(err)
		}
	}
	write(tokens[0], "a straggler from the first holder")
	// Output:
	// written: first draft
	// written: second draft
	// refused: a straggler from the first holder
}

func ExampleTable_Lead() {
	ctx := context.Background()
	site, err := isis.Start(ctx, isis.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer site.Close()
	locks, err := lock.Open(ctx, isis.On(site), "locks", lock.Grace(0)) // one site cannot be partitioned
	if err != nil {
		log.Fatal(err)
	}
	defer locks.Close()

	err = locks.Lead(ctx, "scheduler", "localhost:8080", func(ctx context.Context, _ lock.Token) error {
		leader, err := locks.Leader(ctx, "scheduler", lock.Token{}) // as any member may ask
		fmt.Println("the scheduler is at", leader.Value)
		return err // a real one works until ctx ends
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: the scheduler is at localhost:8080
}
