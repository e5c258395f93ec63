package main

import (
	"context"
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
	shared, err := replica.Open(ctx, replica.On(site), group, &problemType)
	if err != nil {
		return err
	}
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
	for {
		job, err := take.Do(ctx, shared, none{})
		if err != nil {
			return err
		}
		if name == victim {
			fmt.Println(saysHolding)
		}
		if s.search(job); failure != nil {
			return failure
		}
		if name == victim {
			<-site.Done()
			return site.Err()
		}
		if _, err := finish.Do(ctx, shared, none{}); err != nil {
			return err
		}
	}
}
