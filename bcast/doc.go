// Package bcast implements CBCAST, ABCAST and GBCAST, after §4.3 to §4.5 of Birman and Joseph, "Reliable Communication
// in the Presence of Failures". Programs import package isis instead.
//
// A Layer is a state machine for one site incarnation. Its caller feeds it site views, packets and the requests of
// local processes, then calls Drain and carries out the effects. Packets need a reliable FIFO link for each lane.
//
// # Rounds
//
// A round is the time between two changes of membership or batches of GBCASTs. Within one, the sites and every group's
// members are fixed and known to every site (directory.go), so a sender never holds a stale view, and a set of sites
// is one machine word. The site, not the process, takes part in the protocols, on behalf of all its processes.
//
// Each process has a priority queue (party.go) and a past (past.go) on each label. A CBCAST enters the queue
// deliverable, at its sender's logical time, after the predecessors that were piggybacked on it (cbcast.go,
// arrival.go). An ABCAST enters it undeliverable, until its destinations agree on a priority (abcast.go). A message is
// stable, and forgotten, once every destination holds it and knows its priority (stable.go).
//
// A sequenced cast goes instead into its group's history (history.go, sequenced.go, spread.go), in the order that one
// site gives it (sequencer.go). A majority sets the pace, and a laggard is removed (laggard.go).
//
// A GBCAST is delivered at the end of a round. Once its sender's past is stable (flush.go), it is announced to all
// sites, which answer with their own. Each then holds back its casts to the processes concerned (scope.go), waits until
// the earlier ones are stable, and pledges that to a coordinator, which ends the round (gbcast.go, outcome.go). Joins,
// leaves and exits are GBCASTs (membership.go). A new site view ends the round too, by a failure flush, in which the
// survivors pool what they hold (failure.go, pool.go).
//
// At the first level every round concerns everyone, a site's processes share one past, and a sequenced cast is an
// ABCAST on a label of its own.
//
// A cast to a process whose site has yet to be admitted waits for that site, for a bounded time (stranger.go).
package bcast
