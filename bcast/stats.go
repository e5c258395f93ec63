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
	History     port.Cost // of the longest history that this site numbers, which passes MaxHistory by one cast at most
	Undelivered int       // messages in the priority queues and histories
	Delayed     int       // arrivals that wait for a predecessor, and large messages of which only one half has come
	Carried     int       // bytes piggybacked to sites that are not their destination, and not yet acknowledged
	Early       int       // bytes of packets that belong to a site view not yet installed here
	Rescued     int       // messages, priorities and GBCASTs that other sites have sent for the end of this round
	Congested   int       // processes, at any site, that have too much to consume
	Parked      port.Cost // credit that those keep from local senders
	Questions   int       // flushes, lookups and GBCASTs that wait here, and news that waits for a delivery
	Strangers   int       // processes that were cast to or monitored, and whose sites have yet to be admitted
}

// Stats counts what the layer holds. Its cost grows with the processes and the messages in flight.
func (l *Layer) Stats() Stats {
	s := Stats{
		Processes: len(l.processes), Labels: len(l.labels), Unstable: len(l.store), Waiting: len(l.gbcasts),
		Delayed: len(l.halves) + len(l.proposals), Rescued: len(l.attempt.actions), Congested: len(l.congested),
		Questions: len(l.lookups), Strangers: len(l.strangers.deadline),
	}
	for _, p := range l.processes {
		s.Waiting += len(p.waiting)
		s.Backlog += p.backlog
		s.Questions += len(p.flushes) + len(p.news)
	}
	for _, m := range l.store {
		s.Retained += port.CostOf(m.Payload)
	}
	s.Undelivered = len(l.queued())
	for _, q := range l.labels {
		for _, p := range q.parties {
			s.Waiting += len(p.unsent)
		}
		for _, ln := range q.lines {
			s.Delayed += len(ln.entries)
		}
	}
	for _, h := range l.histories {
		s.Undelivered += int(h.held - h.delivered)
		s.Delayed += len(h.numbers)
		if h.self == h.sequencer {
			s.History = max(s.History, h.total(h.held)-h.dropped)
		}
		for m := range h.all() {
			s.Unstable++
			s.Retained += port.CostOf(m.Payload)
		}
	}
	for i := range l.origins {
		s.Carried += l.origins[i].carried
	}
	for _, e := range l.early {
		s.Early += len(e.packet)
	}
	for _, c := range l.attempt.failure.contributions {
		s.Rescued += len(c.rescued) + len(c.finals) + len(c.pooled)
	}
	for _, c := range l.parked {
		s.Parked += c.cost
	}
	return s
}
