package isistest_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// A member of a group learns that another's site has crashed. In a test, the cluster is isistest.New(t, 3).
func Example() {
	cluster, err := isistest.Start(3)
	if err != nil {
		log.Fatal(err)
	}
	defer cluster.Close()

	failed := make(chan isis.ProcessID, 2)
	for i := range 2 {
		proc, err := cluster.Site(i).Attach("worker")
		if err != nil {
			log.Fatal(err)
		}
		_, err = proc.Join(context.Background(), "workers", isis.Handler{
			View: func(_ context.Context, v isis.View) {
				for _, id := range v.Failed {
					failed <- id
				}
			},
		})
		if err != nil {
			log.Fatal(err)
		}
	}

	cluster.Crash(1)
	fmt.Println("lost the worker at site", (<-failed).Site())

	cluster.Restart(1)
	cluster.Settle()
	fmt.Println(len(cluster.Site(0).Status().Sites), "sites again")
	// Output:
	// lost the worker at site b
	// 3 sites again
}
