// Package tuple gives a group fault-tolerant tuple spaces, after FT-Linda as described by Guedes, Bakken, Bhatti,
// Hiltunen and Schlichting in "A Customized Communication Subsystem for FT-Linda".
//
// A [Space] holds tuples in the order in which they came. [Open] gives spaces that are replicated in every process
// that opens the same group, and a [Private] gives spaces that never leave this one. [Do] applies several operations,
// on several spaces, as one atomic statement.
//
// # Tuples and patterns
//
// A tuple is a list of fields. Each is a bool, an int or int64 (which count as one type), a uint64, a float64, a
// string, a []byte or an [isis.ProcessID]. A named type counts as its underlying one. Floats are compared bit for bit.
//
// A pattern matches the tuples that have as many fields, of the same types, and that agree with its values. In place
// of a value it may have a pointer, which receives the field, or [Any]. Of the tuples that match, the oldest wins.
// Tuples are indexed by their types and their first two fields, so put keys first.
//
// In both tuples and patterns, [Bound], [Plus] and [Self] stand for values that are known only once the statement runs.
package tuple

import "errors"

// The errors of this package match these, and those of packages isis and replica, with [errors.Is]. A statement that
// gives one of these has changed nothing.
var (
	// ErrInvalid means that a statement, a tuple or a pattern is malformed.
	ErrInvalid = errors.New("tuple: invalid statement")
	// ErrRefused means that a guard held but its body could not complete: an In or Rd there found no match, or a
	// [Plus] overflowed.
	ErrRefused = errors.New("tuple: statement refused")
	// ErrFull means that the spaces would outgrow their limit, or that too many statements wait on private ones.
	ErrFull = errors.New("tuple: full")
)

// Replicas must agree on maxTuple, maxBytes and overhead, so these are part of the format.
const (
	maxFields  = 255
	maxName    = 255
	maxTuple   = 1 << 20
	maxBytes   = 1 << 30 // in all the spaces of a group, or of a Private
	overhead   = 128     // what each tuple counts towards maxBytes, beyond its encoding
	maxWaiters = 1 << 16
)
