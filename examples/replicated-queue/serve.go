package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"time"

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

func (s *server) host() isis.Host {
	if s.site == nil {
		return isis.Via(s.socket)
	}
	return isis.On(s.site)
}

// runInMemory joins again, for a fresh copy of the state, whenever the replica is excluded or loses its daemon.
func (s *server) runInMemory(ctx context.Context) error {
	warn := func(cause error) { s.log.Warn("not serving; will join again", zap.Error(cause)) }
	return s.host().OnRetry(warn).Run(ctx, "queue", s.beMember)
}

func (s *server) beMember(ctx context.Context, process *isis.Process) (err error) {
	m := &memoryReplica{process: process, expect: s.config.Expect}
	service := m.service()
	if s.observe != nil {
		service = s.observe(m, service)
	}
	m.member, err = cohort.Join(ctx, process, group, service)
	if errors.Is(err, isis.ErrIncompatible) {
		return err
	} else if err != nil { // the transfer of state failed, and the next may not: have Run start again
		_ = process.Close()
		return errors.Join(err, process.Err())
	}
	s.log.Info("serving", zap.Int("replicas", len(m.member.View().Members)))
	s.backend.Store(&backend{m.do, process.Quorum})
	defer s.backend.Store(nil)
	<-ctx.Done()
	return nil
}
