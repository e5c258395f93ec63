package replica

import (
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// Host is where a replica attaches its processes: a new one each time that it joins.
type Host = isis.Host

// On is [isis.On]. The replica ends when the site is closed.
func On(site *isis.Site, opts ...isis.ProcessOption) Host { return isis.On(site, opts...) }

// Via is [isis.Via]. The replica outlasts restarts of the daemon.
func Via(socket string, opts ...isis.ProcessOption) Host { return isis.Via(socket, opts...) }

// Option configures a replica.
type Option struct{ apply func(*settings) }

type settings struct {
	confirmed bool
	durable   bool
	dir       string
	lockDir   func(path string) (journal.Dir, error)
	founders  int
	copies    *int
	observer  bool
	declared  []string // lost
	onStatus  func(error)
	onFault   func(error)
	skip      []string
}

// Confirmed makes this replica's operations and linearizable reads pass through every site of the cluster, as GBCASTs.
// Then none completes on a cut-off minority, even one that holds all the members. It is needless when the members are
// on a majority of the sites.
func Confirmed() Option { return Option{func(s *settings) { s.confirmed = true }} }

// Durable keeps the state in dir, which it creates if need be. Either all replicas of a group are durable, each with a
// directory of its own, or none is, observers apart. A damaged directory mends itself from the running group.
//
// Add [Copies] for data that matters. Without it, an operation is answered once every serving replica has it on disk,
// and when all replicas have ended, the group resumes as soon as its last members are open again.
func Durable(dir string) Option { return Option{func(s *settings) { s.durable, s.dir = true, dir }} }

// Copies gives the group n seats, each held by one copy, which keeps it while it is down. An operation is answered once
// a majority of the seats have it on disk, and any majority resumes after a failure. It needs [Durable] and a cluster
// at level 2, and takes the place of [Founders] and [Confirmed].
//
// A new group needs all n. One that exists takes its seats once n of its replicas ask for them and none runs the first
// release. From then on the group's own number holds, until [Replica.SetCopies]. Keep the option all the same: an
// empty directory has nothing else to go by.
//
// A further replica follows the group, and takes the seat of a copy that is absent: at once if that one last ran at the
// same site, and otherwise after a minute.
func Copies(n int) Option { return Option{func(s *settings) { s.copies = &n }} }

// Observer makes a replica that follows the group and serves like any other, but never holds a seat, and never creates
// the group. No answer or restart waits for its disk, and it need not have one. Until the group has seats, it is
// [Confirmed].
func Observer() Option { return Option{func(s *settings) { s.observer = true }} }

// Founders sets how many durable replicas with empty directories must have a new history on disk before it serves.
// The default is 1. With more than half of the replicas, one with a new disk cannot start afresh while the others are down.
func Founders(n int) Option { return Option{func(s *settings) { s.founders = n }} }

// Lost forces recovery: it declares that the copies with these IDs, which a [WaitingError] names, will never return.
// Operations that they alone hold are given up. One replica's word is enough. With [Copies] it must name every absent
// seat, and the seats then go to the copies that are there.
//
// It counts only until that replica first serves, and the directory remembers that. So if it is left in a program's
// settings it does nothing, until the replica has been opened once without it.
func Lost(ids ...string) Option {
	return Option{func(s *settings) { s.declared = append(s.declared, ids...) }}
}

// OnStatus has report called with each new value of [Replica.Status], also while Open is still waiting. Calls come one
// at a time, and may skip a value that has already passed.
func OnStatus(report func(status error)) Option {
	return Option{func(s *settings) { s.onStatus = report }}
}

// OnFault has report called for what went wrong and stopped no replica: a panic, which matches [ErrPanicked]; copies
// that differ, which matches [ErrDiverged]; a state that cannot be encoded or cloned; or a skipped entry. Calls come
// one at a time, and in a flood some are dropped. Without this option, faults go to the default logger of log/slog.
func OnFault(report func(fault error)) Option {
	return Option{func(s *settings) { s.onFault = report }}
}

// Skip leaves out entries of the log that kill the process each time, as a stack overflow does. After such an Open the
// directory's file "applying" names the entry, and isisd inspect shows it. Give the same names to every copy, or they
// will differ. A name fits one entry only, so it does no harm if it is left in a program's settings.
func Skip(entries ...string) Option {
	return Option{func(s *settings) { s.skip = append(s.skip, entries...) }}
}

// ReadOption changes how one read is made.
type ReadOption struct{ linearizable bool }

// Linearizable makes a read see every operation that was answered before it began, at any replica, and nothing that a
// crash could undo. It costs a multicast.
func Linearizable() ReadOption { return ReadOption{linearizable: true} }
