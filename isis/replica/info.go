package replica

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
}

// CopyInfo describes one of a group's replicas. The ID is empty in memory, and for an observer.
type CopyInfo struct {
	Copy
	Role    Role
	Present bool
	Lag     uint64 // if present: the entries of this replica's log that it is not known to have on disk
	Version int    // if present in a durable group: 1 for the first release, and 2 for this one
}

// Info never waits for the network or the disk.
func (r *Replica[S]) Info() Info {
	r.mu.RLock()
	defer r.mu.RUnlock()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	latest := r.log.Latest()
	info := Info{
		Group: r.group, ID: r.log.Copy, Role: roleOf(r.observer, latest.Seated(), latest.Seats.Holds(r.log.Copy)),
		Index: r.machine.Index, Term: uint64(latest.Place.Stamp.Term), Seats: latest.Seats.Count, FetchedBytes: r.fetched,
	}
	if r.journal != nil && !r.disk.Damaged {
		info.SnapshotBytes, info.LogBytes = r.journal.Sizes()
	}
	standings := r.log.Standings()
	if r.rules != nil {
		standings = r.rules.Standings()
	}
	for _, s := range standings {
		c := CopyInfo{Copy: Copy(s.Copy), Role: roleOf(s.Observer, latest.Seated(), s.Seat), Present: s.Present, Lag: s.Lag}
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
