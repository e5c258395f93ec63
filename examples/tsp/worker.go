package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// victim is the worker that gets killed. A job can take under a millisecond, so it stops short of finishing its first:
// the kill then finds it holding one, however small the instance.
const victim = "w1"

// What a worker prints for the master.
const (
	saysJoined  = "joined"
	saysHolding = "holding a job"
)

// work is the life of a worker process, which the master ends.
func work(ctx context.Context, name, master string) error {
	site, err := isis.Start(ctx, isis.Config{Name: name, Seeds: []string{master}})
	if err != nil {
		return err
	}
	defer site.Close()
	return doJobs(ctx, isis.On(site), name)
}

// doJobs outlasts an exclusion. The replica rejoins by itself, and the others put this worker's job back in the queue.
func doJobs(ctx context.Context, host isis.Host, name string) error {
	shared, err := replica.Open(ctx, host, group, &problemType)
	if err != nil {
		return err
	}
	defer shared.Close()
	var d distances
	if err := shared.Read(ctx, func(p *problem) { d = p.Instance.Distances }); err != nil {
		return err
	}
	fmt.Println(saysJoined)

	for {
		if err := searchJobs(ctx, shared, d, name); !errors.Is(err, isis.ErrExcluded) {
			return err
		}
	}
}

// searchJobs returns at the first error. An error also sets the bound below any tour, to prune the rest of the job.
// What the searcher has ruled out is then worthless, so it must not be used for another.
func searchJobs(ctx context.Context, shared *replica.Replica[problem], d distances, name string) error {
	var failure error
	s := newSearcher(d,
		func() (bound int64) {
			if bound = -maxCities * maxDistance; failure == nil {
				failure = shared.Read(ctx, func(p *problem) { bound = p.Bound })
			}
			return bound
		},
		func(tour route) { _, failure = improve.Do(ctx, shared, tour) })
	s.offer(d.goodTour(rand.New(rand.NewPCG(rand.Uint64(), 0))))
	for failure == nil {
		job, err := take.Do(ctx, shared, none{})
		if err != nil {
			return err
		}
		if name == victim {
			fmt.Println(saysHolding)
		}
		if s.search(job); failure != nil {
			break
		}
		if name == victim {
			<-shared.Done()
			return shared.Err()
		}
		_, failure = finish.Do(ctx, shared, none{})
	}
	return failure
}
