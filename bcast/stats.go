package bcast

import "github.com/isis-go/toolkit/internal/port"

// Stats is what a Layer holds. All but Processes are zero when nothing is in flight.
type Stats struct {
	Processes int
	Labels    int       // labels with a message in flight
	Unstable  int       // messages that some destination may still lack
	Waiting   int       // requests that have not left this site
	Backlog   port.Cost // received for local processes, and not yet consumed

	Retained    port.Cost // of the unstable messages
	Undelivered int       // messages in the priority queues
	Delayed     int       // arrivals that wait for a predecessor, and large messages of which only one half has come
	Carried     int       // bytes piggybacked to sites that are not their destination, and not yet acknowledged
	Early       int       // bytes of packets that belong to a site view not yet installed here
	Rescued     int       // messages, priorities and GBCASTs that other sites have sent for the end of this round
	Congested   int       // processes, at any site, that have too much to consume
	Parked      port.Cost // credit that those keep from local senders
	Questions   int       // flushes and lookups that have not been answered
	Strangers   int       // processes that were cast to or monitored, and whose sites have yet to be admitted
}

// Stats counts what the layer holds. Its cost grows with the processes and the messages in flight.
func (l *Layer) Stats() Stats {
	s := Stats{
		Processes: len(l.processes), Labels: len(l.labels), Unstable: len(l.store), Waiting: len(l.gbcasts),
		Rescued: len(l.attempt.actions), Congested: len(l.congested), Questions: len(l.generations) - 1 + len(l.lookups),
		Strangers: len(l.strangers.deadline),
	}
	for _, p := range l.processes {
		s.Waiting += len(p.waiting)
		s.Backlog += p.backlog
	}
	for _, m := range l.store {
		s.Retained += port.CostOf(m.Payload)
	}
	for _, q := range l.labels {
		s.Waiting += len(q.unsent)
		s.Undelivered += len(q.queue)
		for _, ln := range q.lines {
			s.Delayed += len(ln.entries)
		}
	}
	for i := range l.origins {
		s.Delayed += len(l.origins[i].bodies)
		s.Carried += l.origins[i].carried
	}
	for _, e := range l.early {
		s.Early += len(e.packet)
	}
	for _, c := range l.attempt.failure.contributions {
		s.Rescued += len(c.rescued) + len(c.finals)
	}
	for _, jam := range l.congested {
		for _, c := range jam.parked {
			s.Parked += c.cost
		}
	}
	return s
}
