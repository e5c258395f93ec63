package replica

import (
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/timing"
)

// Role is a replica's part in its group.
type Role string

// The roles.
const (
	RoleSeat     Role = "seat"     // its disk counts toward a majority
	RoleSpare    Role = "spare"    // it follows a group with seats, and takes one that falls free
	RoleObserver Role = "observer" // see [Observer]
	RoleMember   Role = "member"   // its group has no seats
)

// Info is what one replica knows of itself and its group.
type Info struct {
	Group string
	ID    string // of its copy; empty in memory
	Role  Role
	Index uint64 // the highest [Call.Index] that it has reached
	Term  uint64 // rises with each recovery of a group with seats
	Seats int    // 0 until the group has taken [Copies] on
	// Copies lists the group's replicas, oldest first, and then the holders of seats that are absent. While this replica
	// is not a member, it lists the seats alone.
	Copies []CopyInfo

	SnapshotBytes, LogBytes int64 // in its directory
	FetchedBytes            int64 // of state and log, from other replicas since Open

	AnswerTime Histogram // from sending each of this replica's operations to its answer, guarded ones apart
	SyncTime   Histogram // of each write to its journal

	Panics    uint64 // in the Type's functions, since Open
	Verified  uint64 // the index at which the copies were last compared; 0 if they have not been
	Diverged  bool   // they differed then
	LastFault string // the first line of the latest error for [OnFault]
}

// Histogram counts durations.
type Histogram struct {
	Count   uint64
	Sum     time.Duration
	Buckets []Bucket // shortest first; the same bounds at every replica
}

// Bucket counts all the durations up to a bound, so also those of the buckets before it.
type Bucket struct {
	UpTo  time.Duration
	Count uint64
}

func histogramOf(times *timing.Histogram) (h Histogram) {
	h.Count, h.Sum = times.Read(func(upTo time.Duration, n uint64) { h.Buckets = append(h.Buckets, Bucket{upTo, n}) })
	return h
}

// CopyInfo describes one of a group's replicas. The ID is empty in memory, and for an observer.
type CopyInfo struct {
	Copy
	Role    Role
	Present bool
	Lag     uint64 // if present: the entries of this replica's log that it is not known to have on disk
	Version int    // if present in a durable group: 1 for the first release, and 2 for this one
	// Schema is a fingerprint of the operations and argument fields that it knows, or empty if it has not said. An upgrade
	// of the Type is complete when all copies have the new one.
	Schema string
}

// Info never waits for the network, the disk or an operation.
func (r *Replica[S]) Info() Info {
	r.logMu.Lock()
	defer r.logMu.Unlock()
	latest := r.log.Latest()
	info := Info{
		Group: r.group, ID: r.log.Copy, Role: roleOf(r.observer, latest.Seated(), latest.Seats.Holds(r.log.Copy)),
		Index: r.reached, Term: uint64(latest.Place.Stamp.Term), Seats: latest.Seats.Count, FetchedBytes: r.fetched,
		AnswerTime: histogramOf(&r.answerTime), Verified: r.verified, Diverged: r.diverged,
	}
	r.faults.describe(&info)
	if r.journal != nil {
		info.SyncTime = histogramOf(&r.journal.SyncTime)
	}
	if r.journal != nil && !r.disk.Damaged {
		info.SnapshotBytes, info.LogBytes = r.journal.Sizes()
	}
	standings := r.log.Standings()
	if r.member != nil {
		standings = r.member.rules.Standings()
	}
	for _, s := range standings {
		c := CopyInfo{Copy: Copy(s.Copy), Role: roleOf(s.Observer, latest.Seated(), s.Seat), Present: s.Present, Lag: s.Lag}
		if s.Present {
			c.Schema = r.member.roster.Of(s.Process).Fingerprint()
		} else {
			c.Schema = r.memory.Of(s.ID).Fingerprint()
		}
		if s.Old {
			c.Version = 1
		} else if s.Present && (s.ID != "" || s.Observer) {
			c.Version = 2
		}
		info.Copies = append(info.Copies, c)
	}
	return info
}

func roleOf(observer, seated, seat bool) Role {
	switch {
	case observer:
		return RoleObserver
	case seat:
		return RoleSeat
	case seated:
		return RoleSpare
	}
	return RoleMember
}
