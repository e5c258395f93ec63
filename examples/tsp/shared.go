package main

import (
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

const group = "tsp"

// problem is the object that the master and the workers share. Each has a copy, so reading the bound costs no message.
type problem struct {
	Instance instance

	Best  route
	Bound int64 // the length of Best
	Falls int   // how often a worker lowered Bound

	Queue    []route
	Taken    []assignment
	Finished map[string]int // how many jobs, by worker
	Returned []assignment   // the jobs that went back in the queue
}

type assignment struct {
	Worker isis.ProcessID
	Job    route
}

type none struct{}

var (
	problemType = replica.Type[problem]{OnChange: (*problem).returnJobs}

	pose    = replica.Define(&problemType, "pose", (*problem).pose)
	improve = replica.Define(&problemType, "improve", (*problem).improve)
	finish  = replica.Define(&problemType, "finish", (*problem).finish)
	// A worker that finds no job waits, because another worker may die and its job return to the queue.
	take = replica.DefineGuarded(&problemType, "take",
		func(p *problem, _ replica.Call, _ none) bool { return len(p.Queue) > 0 }, (*problem).take)
)

func (p *problem) pose(_ replica.Call, in instance) (jobs int, err error) {
	d := in.Distances
	tour := d.greedyTour()
	*p = problem{Instance: in, Best: tour, Bound: d.tourLength(tour), Queue: d.split(), Finished: map[string]int{}}
	return len(p.Queue), nil
}

func (p *problem) improve(_ replica.Call, tour route) (none, error) {
	if length := p.Instance.Distances.tourLength(tour); length < p.Bound {
		p.Best, p.Bound = tour, length
		p.Falls++
	}
	return none{}, nil
}

func (p *problem) take(c replica.Call, _ none) (route, error) {
	job := p.Queue[0]
	p.Queue = p.Queue[1:]
	p.Taken = append(p.Taken, assignment{c.From, job})
	return job, nil
}

func (p *problem) finish(c replica.Call, _ none) (none, error) {
	if _, ok := p.relieve(c.From); ok {
		p.Finished[c.From.Site()]++
	}
	return none{}, nil
}

// returnJobs is all the fault tolerance there is. Every copy sees a failure at the same point among the operations, so
// all agree on whether the worker had finished its job.
func (p *problem) returnJobs(c replica.Change) {
	for _, worker := range slices.Concat(c.Left, c.Failed) {
		if job, ok := p.relieve(worker); ok {
			p.Queue = slices.Insert(p.Queue, 0, job)
			p.Returned = append(p.Returned, assignment{worker, job})
		}
	}
}

func (p *problem) relieve(worker isis.ProcessID) (job route, ok bool) {
	i := slices.IndexFunc(p.Taken, func(a assignment) bool { return a.Worker == worker })
	if i < 0 {
		return nil, false
	}
	job = p.Taken[i].Job
	p.Taken = slices.Delete(p.Taken, i, i+1)
	return job, true
}
