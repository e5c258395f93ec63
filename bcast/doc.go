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
// Each label has one priority queue (label.go). A CBCAST enters it deliverable, at its sender's logical time, after
// the predecessors that were piggybacked on it (cbcast.go, arrival.go). An ABCAST enters it undeliverable, until its
// destinations agree on a priority (abcast.go). A message is stable, and forgotten, once every destination holds it
// and knows its priority (stable.go).
//
// A GBCAST is delivered at the end of a round, after every other message of that round on every label. Each site stops
// sending, waits until its own messages are stable, and sends its GBCASTs to all. Once every site has said that it
// holds them all, they are delivered (gbcast.go). Joins, leaves and exits are GBCASTs (membership.go). A new site view
// ends the round too, by a failure flush, in which the survivors pool what they hold (failure.go).
//
// A cast to a process whose site has yet to be admitted waits for that site, for a bounded time (stranger.go).
package bcast
