package engine

import (
	"time"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// State is where an incarnation stands in its cluster.
type State uint8

// The states. The last three are final.
const (
	Joining  State = iota // in no view yet: founding, recovering or waiting to be admitted
	Primary               // in the latest view, and reaches a majority of it
	Stalled               // in a view, and reaches no majority of it
	Excluded              // removed from the view: start again as a new incarnation, with MayFound false
	Left                  // its Leave took effect
	Refused               // the cluster will not have it
)

// Final reports whether the incarnation is over. The frames of the Drain that first says so should still be sent.
func (s State) Final() bool { return s >= Excluded }

func (s State) String() string {
	return [...]string{"joining", "primary", "stalled", "excluded", "left", "refused"}[s]
}

// LinkState is how a site is reached.
type LinkState uint8

// The states of a link.
const (
	Direct LinkState = iota + 1
	Relayed
	Unreachable
)

func (s LinkState) String() string { return [...]string{"unknown", "direct", "relayed", "unreachable"}[s] }

// Link is the way to one other site.
type Link struct {
	Peer   ids.SiteID
	State  LinkState
	Via    ids.SiteID    // the relay, if Relayed
	Fault  string        // what is wrong with the direct path, such as "connection refused"; empty if Direct
	For    time.Duration // how long it has been so
	Queued int           // bytes that the peer has not acknowledged
}

// Status is a snapshot for people and tests.
type Status struct {
	State       State
	Explanation string
	Ready       bool     // the site knows the cluster's groups, and every other site knows of it
	Founding    Founding // zero until known
	View        ids.SiteView
	Links       []Link // sorted by peer
	Groups      []port.View
	Stats       bcast.Stats
}
