package replica

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// The errors of this package match these, and those of package isis, with [errors.Is].
var (
	// ErrWithdrawn means that a guarded operation was cancelled while it waited, and never takes effect.
	ErrWithdrawn = errors.New("replica: operation withdrawn")
	// ErrIncompatible is [isis.ErrIncompatible]. The group is another tool's, or it or the directory was made by a
	// program with another Type, other options or a newer format.
	ErrIncompatible = journal.ErrIncompatible
	// ErrDamaged means that the directory has lost data, and no group is running to mend it from. It is left as it was
	// found.
	ErrDamaged = journal.ErrDamaged
	// ErrLocked means that another replica has the directory open, or was found running on a copy of it.
	ErrLocked = journal.ErrLocked
	// ErrDiverged means, from Open, that the directory holds operations that the running group lacks. It is left as it was
	// found. From [Replica.Verify], it means that the states of running replicas differ.
	ErrDiverged = errors.New("replica: diverged history")
	// ErrNotEverywhere means that some replica, or the absent holder of a seat, lacks the operation or a field that is set
	// in its argument. Nothing happened.
	ErrNotEverywhere = errors.New("replica: not every replica knows this")
	// ErrPanicked means that an operation or its guard panicked, at every replica alike. What it had changed by then stays
	// changed. The error's text has the stack.
	ErrPanicked = errors.New("replica: panicked")
)

// Copy is one durable replica's directory.
type Copy struct {
	ID   string // drawn when the directory was first used; [Lost] takes it
	Site string // where it last ran
}

// WaitingError says why a durable group cannot start yet.
type WaitingError struct {
	Group string
	// For lists the group's last members that have not come back. One of them may have the freshest state. With
	// [Copies], it lists the absent holders of seats.
	For []Copy
	// Seats is how many of those make a majority, with [Copies]. If it is 0, all are needed.
	Seats int
	// Damaged lists those of them that are running, but have no say.
	Damaged []Copy
	// Founders is how many more replicas a group with no history needs. See [Founders] and [Copies].
	Founders int
	// OtherHistory and OtherBackup list copies that are running, but with which this one cannot start the group: they
	// have been in a group with another history, or hold a backup that this one does not. See [Restore].
	OtherHistory, OtherBackup []Copy
}

func (e *WaitingError) Error() string {
	var others []string
	for _, c := range e.OtherHistory {
		others = append(others, fmt.Sprintf("copy %s (on site %q) holds another history", c.ID, c.Site))
	}
	for _, c := range e.OtherBackup {
		others = append(others, fmt.Sprintf("copy %s (on site %q) was restored from another backup", c.ID, c.Site))
	}
	if len(others) == 0 {
		return e.lack()
	}
	return fmt.Sprintf("%s. But %s. Compare the directories with `isisd inspect`, move aside those that you do not want, "+
		"and start their replicas empty", e.lack(), strings.Join(others, ", and "))
}

func (e *WaitingError) lack() string {
	switch {
	case len(e.For) > 0:
	case e.Founders == 0:
		return fmt.Sprintf("replica: group %q can start from only one history", e.Group)
	default:
		return fmt.Sprintf("replica: group %q is new here, and is waiting for %s to found it, with the same "+
			"options, each empty or restored from one backup", e.Group, counted(uint64(e.Founders), "more replica"))
	}
	names := make([]string, len(e.For))
	for i, c := range e.For {
		if names[i] = fmt.Sprintf("copy %s (last on site %q)", c.ID, c.Site); slices.Contains(e.Damaged, c) {
			names[i] = fmt.Sprintf("copy %s (damaged, on site %q)", c.ID, c.Site)
		}
	}
	advice := "restart each, or declare it lost and give up whatever it alone holds"
	switch {
	case len(e.Damaged) == len(e.For):
		advice = "to go on without what those alone held, open an intact copy with Lost and their IDs"
	case e.Seats > 0:
		advice = "start them, or if all are gone for good, declare them lost and give up whatever they alone hold"
	}
	if e.Seats > 0 {
		return fmt.Sprintf("replica: group %q is waiting for a majority of its copies, and needs %d of: %s; %s",
			e.Group, e.Seats, strings.Join(names, ", "), advice)
	}
	return fmt.Sprintf("replica: group %q is waiting for %s, which may have fresher state: %s",
		e.Group, strings.Join(names, ", "), advice)
}

func counted(n uint64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func waitingError(group string, w *quorum.Waiting) *WaitingError {
	return &WaitingError{
		Group: group, For: copiesOf(w.For), Seats: w.Seats, Damaged: copiesOf(w.Damaged), Founders: w.Founders,
	}
}

func (e *WaitingError) beside(s quorum.Strangers) *WaitingError {
	e.OtherHistory, e.OtherBackup = copiesOf(s.Histories), copiesOf(s.Backups)
	return e
}

func copiesOf(from []quorum.Copy) (copies []Copy) {
	for _, c := range from {
		copies = append(copies, Copy(c))
	}
	return copies
}

func indeterminate(err error) error {
	if errors.Is(err, isis.ErrIndeterminate) {
		return err
	}
	return fmt.Errorf("%w (%w)", err, isis.ErrIndeterminate)
}
