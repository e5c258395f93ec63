//go:build linux

package main

import (
	"net/rpc"
	"syscall"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// host is the command's hold on one Site. Its methods fail the trial at any error, and after rig.Patience.
type host struct {
	t        *trial
	index    int
	name, ip string
	ns       *rig.Namespace
	child    *procs.Child
	client   *rpc.Client
	sick     bool // so its members may end
	stopped  bool // for good
}

func (h *host) launch() { h.child, h.client = h.ns.StartRemote(h.t, h.name, procs.Self()) }

// begin calls a method of the Site, and returns a function that waits for its result.
func begin[R any](h *host, method string, arg any) func() R {
	result := new(R)
	call := h.client.Go("Site."+method, arg, result, nil)
	return func() R {
		select {
		case <-call.Done:
			if call.Error != nil {
				h.t.Fatalf("%s %+v at site %s: %v", method, arg, h.name, call.Error)
			}
		case <-time.After(rig.Patience):
			h.t.Fatalf("%s %+v at site %s: no answer in %v", method, arg, h.name, rig.Patience)
		}
		return *result
	}
}

func ask[R any](h *host, method string, arg any) R { return begin[R](h, method, arg)() }

func (h *host) tell(method string, arg any) { ask[None](h, method, arg) }
func (h *host) view() SiteView              { return ask[SiteView](h, "View", None{}) }
func (h *host) visits() int64               { return ask[int64](h, "Visits", None{}) }
func (h *host) tally(g Group) Tally         { return ask[Tally](h, "Tally", g.Name) }
func (h *host) signal(s syscall.Signal)     { rig.Must(h.t, h.child.Signal(s)) }

// roundTrip measures and reports that of bare TCP.
func (h *host) roundTrip(to *host) time.Duration {
	took := latencies(ask[[]time.Duration](h, "Ping", Flow{to.ip, h.t.period(time.Second)})).median()
	h.t.note("Bare round trip, "+h.name+" to "+to.name, unit("%.2f ms").of(ms(took)))
	return took
}

// cast starts a load at each sender, and returns a function that stops them and pools their latencies.
func cast(g Group, pace Pace, senders ...*host) (stop func() latencies) {
	for _, h := range senders {
		h.tell("Cast", Load{g.Name, pace})
	}
	return func() (all latencies) {
		var results []func() []time.Duration
		for _, h := range senders {
			results = append(results, begin[[]time.Duration](h, "Stop", g.Name))
		}
		for _, result := range results {
			all = append(all, result()...)
		}
		return all
	}
}
