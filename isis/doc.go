// Package isis gives a program virtually synchronous process groups, after Birman and Joseph, "Reliable Communication
// in the Presence of Failures". The members of a group see the same messages, joins and failures in a consistent
// order, so each can act on what it has seen, with no further agreement.
//
// # Sites, processes and groups
//
// A [Site] is one running engine: [Start] embeds one, and the isisd daemon runs one for a whole machine. A [Process]
// attaches to a site with [Site.Attach] or [Dial], and joins groups with [Process.Join]. All its deliveries form one
// stream, which its handlers are given one at a time; see [Handler].
//
// # Sending
//
// [Process.CBCast] keeps causal order, and is the cheapest. [Process.ABCast] adds one order for all destinations,
// which is what replicas of a state machine need. [Process.GBCast] is ordered against everything, as views are. All
// three return once the message is queued, and [Process.Flush] waits until it is safe. [Process.Call] sends with any
// of them and collects replies. A [Dest] names any mix of groups and processes, and the sender need not be a member.
// A [Label] keeps unrelated messages from waiting for each other.
//
// # Failures
//
// A member that fails is removed in a [View], at the same point for every survivor. A joiner gets the state as of the
// view that admits it, through the handlers Snapshot and Restore. A site without a majority stalls, and its casts
// queue; if the others go on without it, its processes end with [ErrExcluded], and the program attaches new ones.
// [Host.Run] does that for it.
//
// Package isistest runs a whole cluster inside a test, with crashes and partitions.
package isis
