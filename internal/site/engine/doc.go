// Package engine stacks sitelayer, views and bcast for one incarnation of a site. Like them it is a plain state
// machine, so the runtime and the simulator drive the very same code:
//
//	e := engine.New(cfg, now)
//	for {
//		// Any number of inputs: Tick, Connected, Disconnected, Receive, Submit, Stored, ...
//		effects := e.Drain(now)
//		// Write the frames, hand out the notices, store the record, redial.
//		if effects.State.Final() {
//			break // an excluded site starts again with a new engine and a new incarnation
//		}
//	}
//
// # The carrier
//
// The caller is the carrier. It keeps a connection to each site that it knows of, learns that site's incarnation in a
// handshake, and reports Connected and Disconnected. It moves whole frames and may lose, repeat or reorder them, though
// the engine is fastest when it does not. It drops frames for a site to which it has no connection. The engine's
// windows bound what a connection has to queue, so a carrier that holds more than MaxQueued for one may close it.
//
// The carrier connects to dead incarnations too, for that is how they learn of their death. It never needs to know of
// relays: a frame's To is always the next hop.
package engine
