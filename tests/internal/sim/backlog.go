package sim

import "cmp"

// fullHistory is the bound that the manual states.
const fullHistory = 64 << 20

// checkBacklogs holds all that a site keeps to bounds that follow from the workload alone. So whatever grows with time,
// or with the number of faults, breaks them.
func (in *incarnation) checkBacklogs() {
	c := in.site.c
	status := in.engine.Status(c.now)
	within := func(what string, size, bound int) {
		if size < 0 || size > bound {
			c.failf("Bounds: %v holds %d of %s, and the bound is %d", in.id, size, what, bound)
		}
	}
	casts, unreleased, readers := 0, 0, 0
	for _, p := range c.processes {
		if casts += int(p.casts); p.in == in {
			unreleased += int(p.unreleased)
			readers++
		}
	}
	// Beside its messages, a link carries the directory, the views that a site has missed, and a filler.
	const protocol = 48 << 10
	s, requests := status.Stats, c.requests
	within("labels", s.Labels, casts)
	within("unstable messages", s.Unstable, casts)
	within("undelivered messages", s.Undelivered, casts)
	within("delayed arrivals", s.Delayed, casts*len(c.hosts))
	within("rescued messages", s.Rescued, requests*len(c.hosts))
	within("waiting requests", s.Waiting+s.Questions, requests)
	within("congested processes", s.Congested, len(c.processes))
	within("retained bytes", int(s.Retained), c.bytesCast)
	within("bytes in a history", int(s.History), cmp.Or(c.cfg.MaxHistory, fullHistory)+c.largestCast)
	within("unconsumed bytes", int(s.Backlog), c.bytesCast*readers)
	within("parked credit", int(s.Parked), unreleased)
	within("piggybacked bytes", s.Carried, c.bytesCast*len(c.hosts))
	within("early bytes", s.Early, (c.bytesCast+protocol)*len(c.hosts))
	within("links", len(status.Links), len(c.incarnations)-1)
	for _, l := range status.Links {
		within("bytes for "+l.Peer.Name, l.Queued, 2*c.bytesCast+protocol)
		within("bytes from "+l.Peer.Name, l.Buffered, 2*c.bytesCast+protocol)
	}
}
