package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

const (
	startTimeout  = 30 * time.Second
	progressEvery = 5 * time.Second
)

// lead poses the problem, starts the workers, kills one, and reports the answer.
func lead(ctx context.Context, in instance, out io.Writer) error {
	site, err := isis.Start(ctx, isis.Config{Name: "master"})
	if err != nil {
		return err
	}
	defer site.Close()
	shared, err := replica.Open(ctx, isis.On(site), group, &problemType)
	if err != nil {
		return err
	}
	jobs, err := pose.Do(ctx, shared, in)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "cities: %d, jobs: %d\n", len(in.Numbers), jobs)

	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	var workers []*procs.Child
	defer func() {
		_ = site.Close() // before the kills: to leave the cluster, a site needs a majority to agree
		for _, w := range workers {
			w.Kill()
		}
	}()
	for _, name := range []string{victim, "w2", "w3"} {
		w, err := startWorker(ctx, name, site.Addr())
		if err != nil {
			return err
		}
		workers = append(workers, w)
		fmt.Fprintf(out, "worker %s joined\n", name)
		if name != victim {
			go func() { abort(errors.Join(fmt.Errorf("worker %s ended early", name), w.Wait(ctx))) }()
		}
	}
	workers[0].Kill()
	fmt.Fprintf(out, "killed worker %s, which held a job\n", victim)

	solved, err := awaitSolution(ctx, shared, jobs, out)
	if err != nil {
		return err
	}
	return report(solved, jobs, out)
}

func startWorker(ctx context.Context, name, master string) (*procs.Child, error) {
	w, err := procs.Start(name, name, master)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	sign := saysJoined
	if name == victim {
		sign = saysHolding
	}
	if _, err := w.Await(ctx, sign); err != nil {
		w.Kill()
		return nil, err
	}
	return w, nil
}

// awaitSolution returns the shared object once no job is left, after which it changes no more.
func awaitSolution(ctx context.Context, shared *replica.Replica[problem], jobs int, out io.Writer) (problem, error) {
	progress := time.NewTicker(progressEvery)
	defer progress.Stop()
	for {
		changed := shared.Changed()
		var now problem
		if err := shared.Read(ctx, func(p *problem) { now = *p }); err != nil {
			return problem{}, err
		}
		left := len(now.Queue) + len(now.Taken)
		if left == 0 {
			return now, nil
		}
		select {
		case <-changed:
		case <-progress.C:
			fmt.Fprintf(out, "%d of %d jobs are left, and the best tour so far has length %d\n", left, jobs, now.Bound)
		case <-ctx.Done():
			return problem{}, context.Cause(ctx)
		}
	}
}

func report(p problem, jobs int, out io.Writer) error {
	for _, lost := range p.Returned {
		fmt.Fprintf(out, "job %s went back in the queue, and was done again\n", p.spell(lost.Job))
	}
	for _, worker := range slices.Sorted(maps.Keys(p.Finished)) {
		fmt.Fprintf(out, "jobs finished by %s: %d\n", worker, p.Finished[worker])
	}
	fmt.Fprintf(out, "times the shared bound fell: %d\n", p.Falls)
	checked, err := check(p, jobs)
	if err != nil {
		return fmt.Errorf("check failed: %w", err)
	}
	_, err = fmt.Fprintf(out, "checked: %s\ntour: %s\nshortest tour: %d\n", checked, p.spell(p.Best), p.Bound)
	return err
}

// spell gives a route in the file's numbers.
func (p *problem) spell(r route) string {
	numbers := make([]string, len(r))
	for i, c := range r {
		numbers[i] = fmt.Sprint(p.Instance.Numbers[c])
	}
	return strings.Join(numbers, "-")
}
