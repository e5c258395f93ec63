// Package views agrees on the sequence of site views (§4.2 of Birman and Joseph, "Reliable Communication in the
// Presence of Failures"). A Layer is a plain state machine for one incarnation of a site:
//
//	l, err := views.New(cfg, now)
//	for !l.State().Final() {
//		// Any number of inputs: Tick, SetReach, Receive, Stored, Leave, ...
//		effects := l.Drain(now)
//		// Send the messages, install the views, store the record.
//	}
//
// # The protocol
//
// Each site of a view has a seat in it, and a majority of the seats decides the next view. The oldest site that has a
// majority manages: it proposes, collects acknowledgements and commits. Every proposal carries a ballot. The oldest
// site owns the lowest, and may propose under it at once. Any other ballot starts with an inquiry, in which a majority
// promises to acknowledge no lower one and reports what it has acknowledged; the highest proposal so reported must be
// finished first.
//
// That is why two managers never commit different views. Let a majority acknowledge view v under ballot b. The inquiry
// of any higher ballot hears from one of that majority, and after its acknowledgement, for a promise would have ruled
// that out. So the highest proposal reported has a ballot of at least b, and by induction it is v. This is the argument
// of Lamport's Paxos, once for each view. It does not rest on who manages or who is suspected, so suspicion can be
// withdrawn: a site is dead only when a view without it commits.
//
// A manager acknowledges its own proposal before it sends it, so those who remain can count its vote after it has gone
// (salvage.go).
//
// Founding is the same protocol for view 1, with any Expect founders in place of a majority.
//
// # Recovery
//
// With a data directory, a seat belongs to the directory and not only to the incarnation. No promise or
// acknowledgement leaves the layer until it is durable, so a later incarnation, the heir, can vote in that
// seat as if the site had only been slow. Recovery from total failure is therefore an ordinary view change, in which
// heirs replace their predecessors. A majority of the latest view is exactly the proof that no later one exists.
//
// From level 2 on, the last three sites keep their seats when one fails, so any two of them can go on (seats.go).
//
// A site whose disk hangs abstains, and installs what the others commit (output.go).
//
// # Slow and flapping sites
//
// A member may have a laggard removed (expel.go). A site that is excluded repeatedly waits before it returns (damp.go).
//
// # Levels
//
// Each view has a level, which says what the cluster's sites may send and store. It rises by an ordinary view change,
// and a site that does not speak it is turned away (level.go).
//
// # Forcing
//
// Force alone steps outside the protocol. It gives the cluster a new founding identity that names the old one as its
// ancestor, so that the two histories can always be told apart.
package views
