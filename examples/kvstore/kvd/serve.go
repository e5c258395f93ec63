package main

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isishttp"
	"github.com/isis-go/toolkit/isis/replica"
)

const (
	clientTimeout = 5 * time.Second
	adminTimeout  = 30 * time.Minute // a backup may be large
	drainTimeout  = 10 * time.Second
)

type store = replica.Replica[table]

// service is what the handlers share. They run from the start, while the store may wait long for the other copies.
type service struct {
	store   atomic.Pointer[store] // nil until it is open
	monitor *isishttp.Monitor
	log     *slog.Logger
}

// serve returns nil if ctx ended and the stop was clean, and otherwise why it could not go on.
func serve(ctx context.Context, site *isis.Site, clients, admin net.Listener, s settings, log *slog.Logger) error {
	svc := &service{monitor: isishttp.NewMonitor(site), log: log}
	report := svc.monitor.Expect(group)

	ctx, fail := context.WithCancel(ctx)
	defer fail()
	servers := []*http.Server{
		svc.server(svc.clientRoutes(), clientTimeout), svc.server(svc.adminRoutes(), adminTimeout),
	}
	served := make(chan error, len(servers))
	for i, listener := range []net.Listener{clients, admin} {
		go func() {
			served <- servers[i].Serve(listener)
			fail()
		}()
	}
	log.Info("kvd is listening", "http", clients.Addr(), "admin", admin.Addr())

	r, err := replica.Open(ctx, isis.On(site), group, &tableType,
		replica.Durable(copyDir(s.dir)), replica.Copies(s.copies), replica.Lost(s.lost...), replica.Skip(s.skip...),
		replica.OnFault(func(fault error) { log.Error("the replica has a fault", "error", fault) }),
		replica.OnStatus(func(status error) {
			if report(status); status == nil {
				log.Info("kvd serves")
			} else {
				log.Warn("kvd does not serve", "reason", status)
			}
		}))
	if err == nil {
		svc.store.Store(r)
		svc.monitor.Add(r)
		select {
		case <-ctx.Done():
		case <-r.Done():
			err = r.Err()
		}
	} else if errors.Is(err, context.Canceled) {
		err = nil // it was stopped while it waited
	}

	// Requests under way still need the replica, and that needs the site to leave its group.
	log.Info("kvd is stopping")
	drain(servers)
	for range servers {
		if cause := <-served; !errors.Is(cause, http.ErrServerClosed) {
			err = errors.Join(err, cause)
		}
	}
	if r != nil {
		err = errors.Join(err, r.Close())
	}
	return err
}

// server bounds every part of a request, so that no slow client holds a connection for good.
func (s *service) server(routes http.Handler, timeout time.Duration) *http.Server {
	return &http.Server{
		Handler: http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			ctx, cancel := context.WithTimeout(r.Context(), timeout)
			defer cancel()
			routes.ServeHTTP(w, r.WithContext(ctx))
		})),
		ReadTimeout: clientTimeout, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
		WriteTimeout: timeout + 10*time.Second, // an operation that is out of time still waits to learn its outcome
		ErrorLog:     slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
}

func drain(servers []*http.Server) {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	for _, server := range servers {
		if server.Shutdown(ctx) != nil {
			_ = server.Close() // cuts off those that have not finished
		}
	}
}
