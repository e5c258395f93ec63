// Bag-of-tasks counts primes with worker processes that share a tuple space, as in Figure 2 of Guedes, Bakken, Bhatti,
// Hiltunen and Schlichting, "A Customized Communication Subsystem for FT-Linda". Two workers are killed in the middle
// of a task. Their tasks go back in the bag, and each result appears exactly once.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/tuple"
)

const (
	limit      = 320_000 // the primes below this are counted
	primes     = 27_608  // and this is how many there are
	grain      = 10_000  // larger ranges are split
	sites      = 5       // the boss and four workers, so that a majority is left when two are killed
	doomed     = 2
	doomedRole = "doomed"
)

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	var err error
	switch {
	case procs.IsChild():
		err = work(ctx, os.Args[1], os.Args[2] == doomedRole, os.Args[3], os.Args[4:])
	case len(os.Args) > 1:
		err = fmt.Errorf("it takes no arguments, and was given %q", os.Args[1:])
	default:
		err = demo(ctx, os.Stdout)
	}
	cancel()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bag-of-tasks:", err)
		os.Exit(1)
	}
}

func workerName(i int) string { return fmt.Sprint("worker-", i+1) }

// isDoomed tells whether the worker is one of those that the boss kills.
func isDoomed(name string) bool {
	for i := range doomed {
		if name == workerName(i) {
			return true
		}
	}
	return false
}

func join(ctx context.Context, name, listen string, seeds []string) (*isis.Site, *tuple.Shared, error) {
	site, err := isis.Start(ctx, isis.Config{Name: name, Listen: listen, Seeds: seeds, Expect: len(seeds)})
	if err != nil {
		return nil, nil, err
	}
	shared, err := tuple.Open(ctx, isis.On(site), "primes")
	if err != nil {
		_ = site.Close()
	}
	return site, shared, err
}

func demo(ctx context.Context, out io.Writer) error {
	say := func(format string, args ...any) { _, _ = fmt.Fprintf(out, format+"\n", args...) }
	addrs, err := procs.FreeAddrs(sites)
	if err != nil {
		return err
	}
	var workers []*procs.Child
	for i, addr := range addrs[1:] {
		name, role := workerName(i), "steady"
		if isDoomed(name) {
			role = doomedRole
		}
		worker, err := procs.Start(name, append([]string{name, role, addr}, addrs...)...)
		if err != nil {
			return err
		}
		defer worker.Kill()
		workers = append(workers, worker)
	}
	site, shared, err := join(ctx, "boss", addrs[0], addrs)
	if err != nil {
		return err
	}
	defer func() { _ = site.Close() }()
	for _, worker := range workers {
		if _, err := worker.Await(ctx, "ready"); err != nil {
			return err
		}
	}

	say("%d workers count the primes below %d, splitting large ranges into new tasks", len(workers), limit)
	if err := shared.Space("bag").Out(ctx, "task", 0, limit); err != nil {
		return err
	}
	held := make([]string, doomed)
	for i := range held {
		if held[i], err = workers[i].Await(ctx, "holding "); err != nil {
			return err
		}
	}
	if err := shared.Space("bag").Out(ctx, "start"); err != nil {
		return err
	}
	for i, worker := range workers[:doomed] {
		say("%s is in the middle of %s: kill -9 %d", worker.Name, held[i], worker.PID())
		worker.Kill()
	}
	results, requeued, err := supervise(ctx, shared, say)
	if err != nil {
		return err
	}
	if err := check(results, requeued); err != nil {
		return err
	}
	say("checked: %d results, each exactly once, add up to %d primes", len(results), primes)
	return nil
}
