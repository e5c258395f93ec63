package tool

// Kind is a tool's [isis.GroupKind]. Members compare it when one joins, so it must never change.
type Kind string

// Replicated is the state of a tool that is built on package replica. Its groups are of the tool's kind, and not of
// the kind "replica". No program's own state can be one, since Kind is internal.
//
// The state must never encode as CBOR's null or empty map. Those decode into any struct, so they are refused as the
// state of something else.
type Replicated interface{ GroupKind() Kind }
