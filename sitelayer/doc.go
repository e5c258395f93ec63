// Package sitelayer makes reliable links between sites, and tells which sites can be reached. It is the intersite layer
// of Birman and Joseph, "Reliable Communication in the Presence of Failures", §4.1.
//
// Beneath it is the carrier: whatever moves frames between two sites, such as TCP connections or a simulated network.
// The carrier may lose, repeat and reorder them.
//
// A Layer is a plain state machine. The caller reports what the carrier does (Connected, Disconnected, Receive), calls
// Tick, queues messages with Send, and then asks for the outcome with Reach and Drain.
//
// # Links
//
// A link joins two incarnations, and outlives any connection between them. Its frames take the direct path, which is
// the connection between the two, or else pass through other sites, called relays. It has any number of lanes:
// streams that each deliver their messages once and in order, and take turns. Messages travel as numbered segments
// within a window of bytes, which follows the path's rate and round trip, so that a backlog waits in the lanes and not
// in the carrier. A hello is a frame with no message, which shows that its sender is alive. Both carry a cumulative
// acknowledgement.
//
// No timer retransmits. Each frame has a serial number and echoes the highest that has come from the peer, so a
// segment is known to be lost when the peer has seen a later frame and still does not acknowledge it. A sender that
// waits only asks, with a hello. One rule thus covers a lossy carrier, a new connection and a move to a relay, and a
// healthy connection never carries anything twice.
//
// # Failure detection
//
// A site is reachable while it echoes new frames and acknowledges segments. Hellos report whom their sender reaches, so
// each site can route around a faulty path, through as many relays as it takes. A site is down when neither this site
// nor any that it reaches can reach it. In units of FailAfter:
//
//	1/8  between hellos; a broken connection that is not back by then gives way to a relay
//	1/2  a silent connection is redialled; it, or one that gets nothing acknowledged, gives way to a relay
//	1    the site is unreachable
//
// A refused connection gives way to a relay at once, and without one the site is unreachable after RefusedAfter. All
// are measured on a clock that stops while this site is paused. A frame that is arriving slowly counts as progress.
//
// # The dead
//
// An incarnation that a site view has removed is dead. Its frames are dropped, and answered with "you are dead".
package sitelayer
