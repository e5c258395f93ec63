// Package replica keeps a copy of a plain Go value in each of several processes, and applies the same operations to
// all of them in one order. It follows the resilient objects of Birman and Joseph, and Orca's guarded operations.
//
// Describe the value with a [Type], give it operations with [Define] and [DefineGuarded], and [Open] a replica in each
// process. Joining, state transfer and rejoining after exclusion need no code. With [Durable], an answered operation
// survives the loss of power at every site.
//
// Every function given to a Type runs at every replica, so it must depend on its arguments alone: no clock, randomness,
// I/O or map order. It must not call the replica.
//
// A state or an argument arrives equal to what was sent, or is refused with the path of the field. A type with
// unexported fields needs MarshalBinary and UnmarshalBinary. Results are never encoded.
//
// Replicas of different versions of a Type can share a group: see [ErrNotEverywhere]. [Replica.Verify] compares the
// copies, and [Replica.Backup] takes a copy of the state while the group serves.
package replica
