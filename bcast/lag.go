package bcast

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// Lag is how far one member of one group is behind, as this site sees it.
type Lag struct {
	Group  string
	Member ids.ProcessID
	Unheld port.Cost     // of the group's casts that its site is not known to hold
	Age    time.Duration // of the oldest of those
	Unread port.Cost     // that its site holds and it has not consumed, in all its groups
	Holds  Holdup        // why it makes others wait, if it does
}

// Holdup is why a member makes others wait.
type Holdup uint8

// The holdups.
const (
	NoHoldup    Holdup = iota
	SlowLink           // casts to the group, or a change of its view, wait for the member's site
	SlowProcess        // the member has so much unread that its senders get no credit
)

// Lags lists the members that are behind, by group and then by rank.
func (l *Layer) Lags() []Lag { return nil }
