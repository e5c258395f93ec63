package views

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
)

// A view of two sites would need both. So the last three keep their seats when one fails, and its heir can vote with
// either of the others. This is the hybrid voting of Jajodia and Mutchler (1990).
//
// Safety does not depend on who has seats, only on all agreeing who has, and that is part of the view. An absent site's
// record is stale, but it votes only on the view after the latest that it knows, so it first learns of those it missed.

const seatsLevel ids.Level = 2

const lastSeats = 3

// electorate is every seat that votes on the next view: those of the view's sites, and then those of the absent.
func (e *entry) electorate() []seat {
	if len(e.absent) == 0 {
		return e.seats
	}
	return slices.Concat(e.seats, e.absent)
}

// seatOf returns the seat that goes by a name, whether its site is in the view or absent.
func (e *entry) seatOf(name string) (seat, bool) {
	if i := slices.IndexFunc(e.absent, func(s seat) bool { return s.id.Name == name }); i >= 0 {
		return e.absent[i], true
	}
	return e.named(name)
}

// keptSeats returns the seats that the next view keeps for sites that are not in it. Only a data directory can have an
// heir, and a site that leaves shows that the cluster is meant to shrink.
func (e *entry) keptSeats(c change) (absent []seat) {
	if e.level < seatsLevel || c.forced || len(c.left) > 0 {
		return nil
	}
	for _, s := range slices.Concat(c.failed, e.absent) {
		if s.disk != 0 && !hasName(c.joined, s) && len(c.kept)+len(c.joined)+len(absent) < lastSeats {
			absent = append(absent, s)
		}
	}
	return absent
}

// soundSeats reports whether keptSeats could have led to the view.
func (e *entry) soundSeats() bool {
	if len(e.absent) == 0 {
		return true
	}
	s := e.absent[0]
	return e.level >= seatsLevel && len(e.electorate()) == lastSeats && len(e.seats) >= e.majority() &&
		s.disk != 0 && s.since < e.id && !hasName(e.seats, s)
}
