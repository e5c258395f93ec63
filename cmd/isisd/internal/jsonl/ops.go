package jsonl

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

const (
	maxCalls   = 1024    // in progress on one connection
	maxWatches = 1 << 14 // and as many monitors
)

func (s *session) perform(r *request) {
	var a answer
	err := r.err
	switch {
	case err != nil:
	case r.op == "status":
		a.Status = new(s.site.Status())
	case r.op == "plan_force":
		a.Plan, err = s.site.PlanForce()
	case r.op == "force_primary":
		err = s.operate(func(ctx context.Context) error { return s.site.ForcePrimary(ctx, r.plan) })
	case r.op == "raise_level":
		err = s.operate(s.site.RaiseLevel)
	case r.op == "attach":
		a.Process, err = s.attach(r)
	case r.op == "close":
		s.close(r)
		return
	case s.process == nil:
		err = &Error{"not_attached", `attach first: {"op":"attach","name":"worker"}`}
	case r.op == "call":
		s.call(r)
		return
	default:
		err = s.act(r)
	}
	s.answer(r, a, err)
}

// act carries out a request that needs a process, and whose answer is a bare "ok".
func (s *session) act(r *request) error {
	s.hasCast = s.hasCast || len(r.to)+len(r.processes) > 0
	switch r.op {
	case "cbcast":
		return s.process.CBCast(s.ctx, r.dest(), r.body, r.options()...)
	case "abcast":
		return s.process.ABCast(s.ctx, r.dest(), r.body, r.options()...)
	case "gbcast":
		return s.process.GBCast(s.ctx, r.dest(), r.body, r.options()...)
	case "flush":
		return s.process.Flush(s.present)
	case "join":
		return s.join(r)
	case "leave":
		return s.leave(r)
	case "reply", "decline":
		return s.reply(r)
	case "watch", "unwatch":
		return s.watch(r)
	default:
		return s.monitor(r)
	}
}

// operate bounds the wait for a site view that an operator has asked for.
func (s *session) operate(change func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(s.ctx, 30*time.Second)
	defer cancel()
	return change(ctx)
}

func (s *session) attach(r *request) (isis.ProcessID, error) {
	if s.process != nil {
		return isis.ProcessID{}, badRequest("this connection is %v already: open another for a second process", s.process.ID())
	}
	// The output evicts a client that has stopped reading. The process's own limit would also evict one that reads
	// a large message slowly.
	process, err := s.site.Attach(r.name, isis.OnDirect(s.onMessage), isis.StallAfter(24*time.Hour))
	if err != nil {
		return isis.ProcessID{}, err
	}
	s.process = process
	go s.follow()
	return process.ID(), nil
}

func (s *session) close(r *request) {
	s.end(errDone)
	var err error
	if s.process != nil {
		err = s.process.Close()
	}
	s.calls.Wait()
	s.answer(r, answer{}, err)
}

func (s *session) join(r *request) error {
	h := isis.Handler{Message: s.onMessage, View: s.viewsAs("view")}
	if r.snapshot {
		h.Snapshot = s.snapshotOf(r.group)
	}
	if r.restore {
		h.Restore = s.restoreOf(r.group)
	}
	var options []isis.JoinOption
	if r.mustExist {
		options = append(options, isis.MustExist())
	}
	if r.membersOnly {
		options = append(options, isis.MembersOnly())
	}
	if r.resilience != nil {
		options = append(options, isis.Resilience(*r.resilience))
	}
	if r.maxBacklog > 0 {
		options = append(options, isis.MaxBacklog(int64(min(r.maxBacklog, math.MaxInt64))))
	}
	if err := s.present.Err(); err != nil {
		return err
	}
	// A cancelled Join leaves the group, but a client that has gone must be seen to fail. So only the end of the process
	// ends the Join.
	var group *isis.Group
	joined := make(chan error, 1)
	s.calls.Go(func() {
		var err error
		group, err = s.process.Join(context.WithoutCancel(s.ctx), r.group, h, options...)
		joined <- err
	})
	select {
	case err := <-joined:
		if err == nil {
			s.groups[r.group] = group
		}
		return err
	case <-s.present.Done():
		return s.present.Err()
	}
}

func (s *session) leave(r *request) error {
	group := s.groups[r.group]
	if group == nil {
		return &Error{"no_group", fmt.Sprintf("not a member of group %.255q", r.group)}
	}
	delete(s.groups, r.group)
	return group.Leave(s.present)
}

// call returns once the call is sent, and answers when its replies are in.
func (s *session) call(r *request) {
	select {
	case s.slots <- struct{}{}:
	default: // waiting could hold up the very replies that the others need
		s.answer(r, answer{}, fmt.Errorf("%w: this connection has %d calls in progress", isis.ErrBackpressure, maxCalls))
		return
	}
	queued := make(chan struct{})
	proceed := sync.OnceFunc(func() { close(queued) })
	s.calls.Go(func() {
		defer proceed()
		var onQueued isis.Option
		seam.OnQueued(&onQueued, proceed)
		ctx := s.ctx
		if r.timeoutMS > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, time.Duration(r.timeoutMS)*time.Millisecond)
			defer cancel()
		}
		replies, err := s.process.Call(ctx, r.kind, r.dest(), r.body, r.want, append(r.options(), onQueued)...)
		a := answer{Replies: []reply{}}
		for _, one := range replies {
			a.Replies = append(a.Replies, reply{one.From, bodyOf(one.Body)})
		}
		s.answer(r, a, err)
		<-s.slots
	})
	<-queued
}

func (s *session) reply(r *request) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch m := s.owed[r.call]; {
	case m == nil:
		return badRequest("call %d is not waiting for an answer", r.call)
	case r.op == "decline":
		err = m.Decline()
	case len(r.to)+len(r.processes) > 0:
		err = m.ReplyAndCast(r.dest(), r.body)
	default:
		err = m.Reply(r.body)
	}
	if err == nil { // otherwise the client may try again, or decline
		delete(s.owed, r.call)
	}
	return err
}

func (s *session) watch(r *request) error {
	return toggle(s.watches, r.group, r.op == "watch", func() (func(), error) {
		return s.process.Watch(r.group, s.viewsAs("watched"))
	})
}

func (s *session) monitor(r *request) error {
	target := r.process
	s.mu.Lock()
	defer s.mu.Unlock()
	return toggle(s.monitors, target, r.op == "monitor", func() (func(), error) {
		return s.process.Monitor(target, func(ctx context.Context) {
			s.mu.Lock()
			delete(s.monitors, target)
			s.mu.Unlock()
			s.out.send(ctx, notice{Event: "ended", Process: target})
		})
	})
}

// toggle starts or stops the subscription to key, unless it is in that state already.
func toggle[K comparable](active map[K]func(), key K, on bool, start func() (stop func(), err error)) error {
	switch stop, is := active[key]; {
	case is == on:
	case is:
		stop()
		delete(active, key)
	case len(active) >= maxWatches:
		return fmt.Errorf("%w: a connection has at most %d watches and as many monitors", isis.ErrTooLarge, maxWatches)
	default:
		stop, err := start()
		if err != nil {
			return err
		}
		active[key] = stop
	}
	return nil
}
