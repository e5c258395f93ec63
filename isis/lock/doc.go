// Package lock gives a group of processes fair read and write locks, with fencing tokens and leader election, after
// §5.3 of Birman and Joseph.
//
// Each program opens a [Table], and locks names in it. Requests for a name are granted in the one order in which all
// members deliver them. A lock is freed when its holder unlocks it or fails. Every step is a GBCAST, so nothing is
// granted on a cut-off minority, even one that holds all the members. A [Durable] table on [replica.Copies] needs no
// GBCAST for that: a majority of its copies record each step.
//
// A holder that is cut off learns it through [Hold.Context], before its lock passes on. One that is paused cannot, and
// may act too late. Hand [Hold.Token] to whatever the lock protects, and have that refuse tokens that are out of date.
package lock
