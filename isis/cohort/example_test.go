package cohort_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/cohort"
)

func Example() {
	ctx := context.Background()
	site, err := isis.Start(ctx, isis.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer site.Close()
	proc, err := site.Attach("shouter")
	if err != nil {
		log.Fatal(err)
	}

	_, err = cohort.Join(ctx, proc, "shouters", cohort.Service{
		Run: func(_ context.Context, r *cohort.Request) ([]byte, error) {
			fmt.Println("working on", r.Key)
			return bytes.ToUpper(r.Body), nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}

	for range 2 { // the second time, the result comes from the cache
		result, err := cohort.Call(ctx, proc, "shouters", []byte("hello"), cohort.Key("greeting"))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(string(result))
	}
	// Output:
	// working on greeting
	// HELLO
	// HELLO
}
