package main

import (
	"context"
	"errors"
	"fmt"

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
	if err := shared.Read(ctx, func(p *problem) { d = measure(p.Cities) }); err != nil {
		return err
	}
	fmt.Println(saysJoined)

	var failure error // once set, the bound is 0, which prunes the rest of the job
	s := newSearcher(d,
		func() (bound int64) {
			if failure == nil {
				failure = shared.Read(ctx, func(p *problem) { bound = p.Bound })
			}
			return bound
		},
		func(tour route) { _, failure = improve.Do(ctx, shared, tour) })
	doJob := func() error {
		job, err := take.Do(ctx, shared, none{})
		if err != nil {
			return err
		}
		if name == victim {
			fmt.Println(saysHolding)
		}
		failure = nil
		if s.search(job); failure != nil {
			return failure
		}
		if name == victim {
			<-shared.Done()
			return shared.Err()
		}
		_, err = finish.Do(ctx, shared, none{})
		return err
	}
	for {
		if err := doJob(); err != nil && !errors.Is(err, isis.ErrExcluded) {
			return err
		}
	}
}
