package engine

import (
	"fmt"
	"strings"
	"time"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/sitelayer"
	"github.com/isis-go/toolkit/views"
)

// State is where an incarnation stands in its cluster.
type State = views.State

// The states. The last three are final, though the frames of the Drain that first says so should still be sent.
const (
	Joining  = views.Joining
	Primary  = views.Primary
	Stalled  = views.Stalled
	Excluded = views.Excluded
	Left     = views.Left
	Refused  = views.Refused
)

// LinkState is how a site is reached.
type LinkState uint8

// The states of a link.
const (
	Direct LinkState = iota + 1
	Relayed
	Unreachable
)

func (s LinkState) String() string {
	return [...]string{"unknown", "direct", "relayed", "unreachable"}[s]
}

// Link is the way to one other site.
type Link struct {
	Speaks   ids.Level // the highest level of the peer; zero until known
	Peer     ids.SiteID
	State    LinkState
	Via      ids.SiteID    // the relay, if Relayed
	Fault    string        // what is wrong with the direct path, such as "connection refused", if anything
	For      time.Duration // how long it has been so
	Queued   int           // bytes that the peer has not acknowledged
	Buffered int           // bytes from the peer that wait for a lost segment, or for the rest of their message

	RoundTrip time.Duration // steady; zero until measured
}

// Status is a snapshot for people and tests.
type Status struct {
	State       State
	Explanation string
	Ready       bool      // the site knows the cluster's groups, and every other site knows of it
	Founding    Founding  // zero until known
	Level       ids.Level // of the latest view known here, if any
	CanRaiseTo  ids.Level // zero unless every site of that view speaks a higher level
	View        ids.SiteView
	Links       []Link // sorted by peer
	Groups      []port.View
	Stats       bcast.Stats
	Lags        []Lag // sorted by group, and then by the member's rank
}

// Status takes a snapshot. Its cost grows with the sites, groups and processes.
func (e *Engine) Status(now ids.Time) Status {
	s := Status{
		State:       e.views.State(),
		Explanation: e.Explain(now),
		Ready:       e.bcast.Ready(),
		Founding:    e.views.Founding(),
		Level:       e.views.Level(),
		CanRaiseTo:  e.views.CanRaiseTo(),
		View:        e.views.View(),
		Groups:      e.bcast.Groups(),
		Stats:       e.bcast.Stats(),
		Lags:        e.Lags(),
	}
	for _, k := range e.sites.Links() {
		link := Link{Peer: k.Peer, Speaks: k.Speaks, State: Direct, Via: k.Via, Fault: k.Fault, For: k.For, Queued: k.Queued}
		link.Buffered, link.RoundTrip = k.Buffered, k.RoundTrip
		if !k.Reachable {
			link.State = Unreachable
		} else if k.Via != (ids.SiteID{}) {
			link.State = Relayed
		}
		s.Links = append(s.Links, link)
	}
	return s
}

// Lag is how far one member of one group is behind, as this site sees it.
type Lag = bcast.Lag

// Lags lists the members that are behind. Its cost grows with the messages in flight.
func (e *Engine) Lags() []Lag { return e.bcast.Lags() }

// RoundTrip is as in Link, and zero for a site to which there is none.
func (e *Engine) RoundTrip(peer ids.SiteID) time.Duration { return e.sites.Pace(peer).RoundTrip }

// Explain says why the site is in its state, and what it waits for.
func (e *Engine) Explain(ids.Time) string {
	why := e.views.Explain()
	if state := e.views.State(); state != Joining && state != Stalled {
		return why
	}
	if faults := e.faults(e.views.View()); faults != "" {
		why += " (" + faults + ")"
	}
	return why
}

// faults says what is wrong with each unreachable site of a view. Before the first view, every site matters.
func (e *Engine) faults(v ids.SiteView) string {
	var faults []string
	for _, k := range e.sites.Links() {
		if !k.Reachable && (v.ID == 0 || v.Has(k.Peer)) {
			faults = append(faults, describe(k))
		}
	}
	return strings.Join(faults, "; ")
}

func describe(k sitelayer.Link) string {
	if lasted := k.For.Round(100 * time.Millisecond); lasted > 0 {
		return fmt.Sprintf("%s: %s for %v", k.Peer.Name, k.Fault, lasted)
	}
	return k.Peer.Name + ": " + k.Fault
}
