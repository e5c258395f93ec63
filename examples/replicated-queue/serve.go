package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/cenkalti/backoff/v4"
	"go.uber.org/zap"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/cohort"
)

// server is one replica, through all its memberships.
type server struct {
	options
	front
	log  *zap.Logger
	site *isis.Site // nil with --socket
	// observe lets the demonstration listen in.
	observe func(*memoryReplica, cohort.Service) cohort.Service
}

func serve(ctx context.Context, args []string, observe func(*memoryReplica, cohort.Service) cohort.Service) error {
	s := &server{observe: observe}
	if err := s.parse(flag.NewFlagSet("serve", flag.ContinueOnError), args); err != nil {
		return err
	}
	s.log = newLogger(observe != nil)

	listener, err := net.Listen("tcp", s.http)
	if err != nil {
		return fmt.Errorf("--http: %w", err)
	}
	defer listener.Close()
	if s.socket == "" {
		s.config.Logger = s.log
		if s.site, err = isis.Open(s.config); err != nil {
			return err
		}
		defer s.site.Close()
	}

	web := &http.Server{Handler: s.handler(), ReadTimeout: time.Minute, WriteTimeout: time.Minute}
	go func() { _ = web.Serve(listener) }() // ends with the listener
	defer web.Close()
	s.log.Info("listening for clients", zap.Stringer("http", listener.Addr()))

	run := s.runInMemory
	if s.dataDir != "" {
		run = s.runDurable
	}
	if err := run(ctx); ctx.Err() == nil {
		return err
	}
	return nil
}

func (s *server) attach(ctx context.Context) (*isis.Process, error) {
	if s.site == nil {
		return isis.Dial(ctx, s.socket, "queue")
	}
	return s.site.Attach("queue")
}

// runInMemory joins again, for a fresh copy of the state, whenever the replica is excluded or loses its daemon.
func (s *server) runInMemory(ctx context.Context) error {
	pace := backoff.NewExponentialBackOff(
		backoff.WithInitialInterval(20*time.Millisecond), backoff.WithMaxInterval(time.Second), backoff.WithMaxElapsedTime(0))
	return backoff.RetryNotify(func() error {
		err := s.beMember(ctx)
		if s.site != nil && s.site.Err() != nil {
			return backoff.Permanent(s.site.Err())
		}
		return err
	}, backoff.WithContext(pace, ctx), func(err error, _ time.Duration) {
		s.log.Warn("not serving; will join again", zap.Error(err))
	})
}

func (s *server) beMember(ctx context.Context) error {
	process, err := s.attach(ctx)
	if err != nil {
		return err
	}
	defer process.Close()

	m := &memoryReplica{process: process, expect: s.config.Expect}
	service := m.service()
	if s.observe != nil {
		service = s.observe(m, service)
	}
	if m.member, err = cohort.Join(ctx, process, group, service); err != nil {
		return err
	}
	s.log.Info("serving", zap.Int("replicas", len(m.member.View().Members)))
	s.backend.Store(&backend{m.do, process.Quorum})
	defer s.backend.Store(nil)

	select {
	case <-process.Done():
	case <-ctx.Done():
	}
	return errors.Join(process.Err(), ctx.Err())
}
