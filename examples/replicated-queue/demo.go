package main

import (
	"context"
	"fmt"
	"io"
	"time"
)

// story is the demonstration, step by step.
type story struct {
	*cluster
	load *load
	say  func(format string, args ...any)
}

const requestsPerStep = 1000

func demo(ctx context.Context, out io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	began := time.Now()
	s := story{say: func(format string, args ...any) {
		fmt.Fprintf(out, "%5.2fs  %s\n", time.Since(began).Seconds(), fmt.Sprintf(format, args...))
	}}

	var err error
	if s.cluster, err = startCluster(ctx, ""); err != nil {
		return err
	}
	defer s.stop()
	s.say("replicas a, b and c serve, as processes %d, %d and %d", s.children[0].PID(), s.children[1].PID(), s.children[2].PID())
	s.load = startLoad(ctx, s.client)
	s.say("six clients enqueue and dequeue at all three")

	for _, step := range []func(context.Context) error{s.killCoordinator, s.auditSurvivors, s.restart, s.settle} {
		if err := s.load.run(ctx, requestsPerStep); err != nil {
			return err
		}
		if err := step(ctx); err != nil {
			return err
		}
	}
	s.say("every check held")
	return nil
}

func (s *story) killCoordinator(ctx context.Context) error {
	var item string
	answered := make(chan error, 1)
	go func() {
		var err error
		item, err = s.load.dequeue(ctx, 0, doomedKey)
		answered <- err
	}()
	if _, err := s.children[0].Await(ctx, "coordinating"); err != nil {
		return err
	}
	s.say("a is coordinating a dequeue, and has not answered: kill -9 %d", s.children[0].PID())
	s.children[0].Kill()

	for _, survivor := range s.children[1:] {
		view, err := survivor.Await(ctx, "failure ")
		if err != nil {
			return err
		}
		s.say("%s installs %s", survivor.Name, view)
	}
	successor, err := s.children[1].Await(ctx, "finished by ")
	if err != nil {
		return err
	}
	s.say("%s takes over the request, and finishes it", successor)
	if err := <-answered; err != nil {
		return err
	}
	s.say("the client asks again with the same key, and gets %q", item)
	return nil
}

func (s *story) auditSurvivors(ctx context.Context) error { return s.audit(ctx, 1) }

// audit compares the queues of replica number first and those after it, while the load goes on. Each describes its
// copy when it delivers one marked dequeue, so all do at the same point in the order.
func (s *story) audit(ctx context.Context, first int) error {
	if _, err := s.load.dequeue(ctx, first, fmt.Sprint(auditKey, first)); err != nil {
		return err
	}
	copies := map[string]bool{}
	for _, child := range s.children[first:] {
		held, err := child.Await(ctx, "audit ")
		if err != nil {
			return err
		}
		s.say("%s holds %s", child.Name, held)
		copies[held] = true
	}
	if len(copies) != 1 {
		return fmt.Errorf("the replicas hold %d different queues", len(copies))
	}
	s.say("checked: they hold the same queue")
	return nil
}

func (s *story) restart(ctx context.Context) error {
	s.say("restarting a, with nothing in its memory")
	if err := s.start(ctx, 0); err != nil {
		return err
	}
	view, err := s.children[0].Await(ctx, "view ")
	if err != nil {
		return err
	}
	s.say("a has caught up by state transfer, and serves in view %s", view)
	return s.audit(ctx, 0)
}

func (s *story) settle(ctx context.Context) error {
	if err := s.load.settle(ctx); err != nil {
		return err
	}
	s.say("checked: each of the %d acknowledged items came out exactly once", s.load.in)
	return nil
}
