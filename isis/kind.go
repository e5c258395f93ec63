package isis

import (
	"errors"
	"fmt"
)

// groupKind is what a group is for. It is empty for a member that named none, as all those of the first release do.
type groupKind string

const maxGroupKind = 64

// GroupKind says what the group is for, in at most 64 bytes, so that two uses of one name are not mixed up. Each tool
// names its own kind. The Handler needs both Snapshot and Restore.
//
// Join fails with [ErrIncompatible] if the members named another kind, or have no Snapshot. They see the joiner come
// and leave, and capture no state for it. A member that named no kind gives its state to any joiner, so Restore must
// still refuse what it does not recognise. A joiner that names no kind is refused by nobody.
func GroupKind(kind string) JoinOption {
	return JoinOption{func(s *joinSettings) { s.kind = groupKind(kind) }}
}

func (k groupKind) check(h Handler) error {
	switch {
	case len(k) > maxGroupKind:
		return fmt.Errorf("%w: GroupKind has %d bytes, and the limit is %d", ErrTooLarge, len(k), maxGroupKind)
	case k != "" && (h.Snapshot == nil || h.Restore == nil):
		return errors.New("isis: GroupKind needs a Handler with both Snapshot and Restore")
	}
	return nil
}

func (k groupKind) conflictsWith(other groupKind) bool { return k != "" && other != "" && k != other }

// refusedBy is the error of a joiner of kind k, whose donor is of another.
func (k groupKind) refusedBy(donor groupKind) error {
	return fmt.Errorf("%w: the group is of kind %.64q, not %q; choose another name", ErrIncompatible, donor, k)
}

// stateless is the error of a joiner of kind k, given why it got no state, when a member had no Snapshot. Every member
// of kind k has one, so none is left.
func (k groupKind) stateless(noState error) error {
	if k == "" {
		return noState
	}
	return fmt.Errorf("%w: the group is not of kind %q; choose another name (%w)", ErrIncompatible, k, noState)
}
