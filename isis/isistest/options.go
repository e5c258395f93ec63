package isistest

import (
	"time"

	"github.com/isis-go/toolkit/isis"
)

// Option configures a cluster.
type Option struct{ apply func(*settings) }

type settings struct {
	durable    bool
	unverified bool
	latency    time.Duration
	links      []link
	configure  []func(site int, cfg *isis.Config)
}

// Durable gives each site a data directory that survives its restarts, so that the cluster recovers from total failure.
func Durable() Option { return Option{func(s *settings) { s.durable = true }} }

// Unverified turns off the comparing of replicas that [New] describes, for a test that makes them differ on purpose.
func Unverified() Option { return Option{func(s *settings) { s.unverified = true }} }

// Latency delays all traffic between sites by d each way. Under testing/synctest it also lets the clock advance in a
// test whose clients never rest. The default is none.
func Latency(d time.Duration) Option { return Option{func(s *settings) { s.latency = d }} }

// LinkLatency delays the traffic between sites a and b by d each way, in place of [Latency]. So sites can be put in
// regions. A link carries at most 1 MiB each way in that time. [Cluster.SetLatency] changes it later.
func LinkLatency(a, b int, d time.Duration) Option {
	return Option{func(s *settings) { s.links = append(s.links, link{a, b, d}) }}
}

type link struct {
	a, b    int
	latency time.Duration
}

// Configure edits a site's configuration before each of its starts, to set FailAfter or a Logger, say. It must leave
// the name and the addresses alone.
func Configure(edit func(site int, cfg *isis.Config)) Option {
	if edit == nil {
		return Option{}
	}
	return Option{func(s *settings) { s.configure = append(s.configure, edit) }}
}
