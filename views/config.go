package views

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// Founding tells apart clusters that were founded, or forced, separately. Zero is none.
type Founding uint64

// Config is what a Layer is made from.
type Config struct {
	Self      ids.SiteID
	Expect    int           // how many sites must agree to found a cluster; with 0 this site only joins
	FailAfter time.Duration // the silence after which a site is suspected
	ListenFor time.Duration // how long an existing cluster has to show itself, before this site helps to found one

	MayFound    bool     // false once any incarnation of this run has been a member
	Founding    Founding // of the cluster that an earlier incarnation was in, if any; a Record overrides it
	NewFounding Founding // random and not zero; used if this site founds a cluster or forces a primary
	Durable     bool     // there is a data directory: the layer asks for records to be stored
	Record      []byte   // the last record stored, if any
	Penalty     Penalty  // of the incarnation of this run that was excluded last, if any

	Levels     ids.Levels // of this site
	AwaitFlush bool       // admit no site until Flushed has been called for the latest view

	Marks marks.Counts
}

// State is where an incarnation stands in its cluster.
type State uint8

// The states. The last three are final.
const (
	Joining  State = iota // in no view yet: founding, recovering or waiting to be admitted
	Primary               // in a view, and reaches a majority of it
	Stalled               // in a view, and reaches no majority of it
	Excluded              // removed from the view: start again as a new incarnation, with MayFound false
	Left                  // its Leave took effect
	Refused               // the cluster will not have it
)

// Final reports whether the incarnation is over. The messages of the Drain that ended it should still be sent.
func (s State) Final() bool { return s >= Excluded }

func (s State) String() string {
	return [...]string{"joining", "primary", "stalled", "excluded", "left", "refused"}[s]
}

// Message is to be sent on the reliable FIFO lane to a site. Body is the caller's to keep, read-only.
type Message struct {
	To   ids.SiteID
	Body []byte
}

// Commit is a site view that was installed here, and why it came about.
type Commit struct {
	View   ids.SiteView
	Reason string
	Level  ids.Level // of this very view; never below that of the one before, even if a primary was forced

	Absent []ids.SiteID // failed sites that keep their seats: a later incarnation with the same data directory votes
}

// Effects is what the caller must do. It may keep the slices.
type Effects struct {
	Messages []Message
	Views    []Commit // in order and without gaps; each holds this site
	Store    []byte   // if not nil, make it durable in place of the last record, then call Stored. One at a time

	Outdated []ids.SiteID // they do not speak the cluster's level: tell each, if it is in no view, that it is dead
}

// Plan is what Force would do.
type Plan struct {
	Keep    []string // the names of the sites of the new primary
	Abandon []string // the names of the sites given up for lost
	Warning string   // what may be lost, in words for an operator
}
