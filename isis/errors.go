package isis

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
)

// The errors of this package match these with [errors.Is]. One error may match several.
var (
	// ErrNoQuorum means that the site is stalled: it does not reach a majority of the last site view.
	ErrNoQuorum = errors.New("isis: no quorum")
	// ErrExcluded means that the other sites removed this one, which ended its processes, or gave up waiting for
	// it to join and reported this process failed. Attach a new process.
	ErrExcluded = errors.New("isis: site excluded")
	// ErrClosed means that the process or its site was closed, or that the connection to the daemon broke.
	ErrClosed = errors.New("isis: closed")
	// ErrSlowConsumer means that the process was evicted because it stopped taking deliveries, or fell too far behind
	// a group's [Sequenced] casts. See [StallAfter].
	ErrSlowConsumer = errors.New("isis: slow consumer")
	// ErrIndeterminate marks an error after which the message may have been, or may still be, delivered.
	ErrIndeterminate = errors.New("isis: outcome unknown")

	// ErrNoGroup means that the group has no members.
	ErrNoGroup = errors.New("isis: no such group")
	// ErrNotMember means that the group was created with [MembersOnly], and the sender is not in it.
	ErrNotMember = errors.New("isis: not a member")
	// ErrAlreadyMember means that the process is in the group, or is joining it.
	ErrAlreadyMember = errors.New("isis: already a member")
	// ErrTooLarge means that a body, a name, a label or a list of destinations is past its limit.
	ErrTooLarge = errors.New("isis: too large")
	// ErrBackpressure means that nothing was sent, because too much is in flight and the caller could not be made to wait.
	ErrBackpressure = errors.New("isis: backpressure")
	// ErrWouldDeadlock means that a handler tried to wait for a later delivery to its own process. Nothing was sent.
	ErrWouldDeadlock = errors.New("isis: would deadlock")
	// ErrTooFewReplies means that a call can no longer get the replies that it wants.
	ErrTooFewReplies = errors.New("isis: too few replies")

	// ErrIncompatible means that a group, or stored data, is of another kind than the one asked for, or has a format that
	// this program does not know, or another [Resilience]. Trying again does not help. The tools' errors of this name
	// are this one.
	ErrIncompatible = errors.New("isis: incompatible")
	// ErrNoState means that a join failed because no member supplied the group's state.
	ErrNoState = errors.New("isis: no state")
	// ErrNotDonor is for a Snapshot to return, so that the joiner asks the next member.
	ErrNotDonor = errors.New("isis: not a donor")
	// ErrBacklogFull means that a join failed because too much was delivered during Restore. See [MaxBacklog].
	ErrBacklogFull = errors.New("isis: backlog full")
)

// checkName vets the name of a process or a group.
func checkName(of, name string) error {
	switch {
	case name == "":
		return fmt.Errorf("isis: a %s needs a name", of)
	case len(name) > ids.MaxName:
		return fmt.Errorf("%w: the name of %s %.20q… has %d bytes, and the limit is %d", ErrTooLarge, of, name, len(name), ids.MaxName)
	}
	return nil
}

func indeterminate(err error) error { return fmt.Errorf("%w (%w)", err, ErrIndeterminate) }
