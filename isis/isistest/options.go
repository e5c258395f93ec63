package isistest

import (
	"time"

	"github.com/isis-go/toolkit/isis"
)

// Option configures a cluster.
type Option struct{ apply func(*settings) }

type settings struct {
	durable   bool
	latency   time.Duration
	configure []func(site int, cfg *isis.Config)
}

// Durable gives each site a data directory that survives its restarts, so that the cluster recovers from total failure.
func Durable() Option { return Option{func(s *settings) { s.durable = true }} }

// Latency delays all traffic between sites by d each way. Under testing/synctest it also lets the clock advance in a
// test whose clients never rest. The default is none.
func Latency(d time.Duration) Option { return Option{func(s *settings) { s.latency = d }} }

// Configure edits a site's configuration before each of its starts, to set FailAfter or a Logger, say. It must leave
// the name and the addresses alone.
func Configure(edit func(site int, cfg *isis.Config)) Option {
	if edit == nil {
		return Option{}
	}
	return Option{func(s *settings) { s.configure = append(s.configure, edit) }}
}
