package check

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// Process names a process, and Site one incarnation of a site. Any spelling will do if it is never reused.
type (
	Process string
	Site    string
)

// History is what happened in one cluster.
type History struct {
	Processes []Log     `json:"processes"`        // of every process that sent anything, at least
	Sites     []SiteLog `json:"sites,omitempty"`  // of as many as are known
	Closed    []string  `json:"closed,omitempty"` // the groups to which only members may cast
}

// Fate is how a process stood when the history ended.
type Fate string

// The fates.
const (
	// Failed is for a process that crashed or was excluded, and for any of a cluster that was not left to settle.
	Failed Fate = ""
	// Exited is for one that was told that its exit had taken effect.
	Exited Fate = "exited"
	// Survived is for one that still ran after the network had healed and gone quiet.
	Survived Fate = "survived"
)

// Log is what one process did and was told, in its own order.
type Log struct {
	ID     Process `json:"id"`
	Site   Site    `json:"site"`
	Fate   Fate    `json:"fate,omitempty"`
	Cut    bool    `json:"cut,omitempty"`   // the process failed, and its last events may be missing
	Early  bool    `json:"early,omitempty"` // another process cast to it, or monitored it, before its site had joined
	Events []Event `json:"events"`
}

// Op is the sort of an Event, and says which of its fields count.
type Op string

// What a process asks for is logged before it asks, and what it is told after it is told.
const (
	// Send has Seq, which counts the process's casts from 1, Kind, Label, Sum, and Groups and Processes as addressed.
	// A sequenced cast is an ABCAST, optimistic or not, with Sequenced set and one of Groups. Its Label is ignored.
	Send Op = "send"
	// Deliver has From, and the message's Seq, Kind, Label and Sum. Groups, if given, is the memberships through which
	// it came, sorted, with "" for a cast that named the process. A sequenced cast needs Sequenced and Groups.
	Deliver Op = "deliver"
	// Addressed has the Seq of one of the process's casts, and all its destinations in Processes.
	Addressed Op = "addressed"
	// Install has a View of a group that the process is in, or has just left. If the view admits the process, it has
	// the Resilience that the join named, if any.
	Install Op = "install"
	// Watched has a View of any group.
	Watched Op = "watched"
	// Leave has one of Groups. It need not be logged, and must not be unless it ends the present membership.
	Leave Op = "leave"
	// Exit says that the process has asked to end.
	Exit Op = "exit"
	// Departed has the Processes and Sites that were reported gone.
	Departed Op = "departed"
	// Flush and Flushed are a call and its return, with the same Seq.
	Flush   Op = "flush"
	Flushed Op = "flushed"
)

// Kind is a primitive.
type Kind string

// The primitives. A destination may log an optimistic ABCAST as a plain one.
const (
	CBCAST     Kind = "cbcast"
	ABCAST     Kind = "abcast"
	Optimistic Kind = "optimistic"
	GBCAST     Kind = "gbcast"
)

// Time is a positive reading of a clock that all the logs share, or zero if there is none. Order never rests on it. It
// only tells who was certainly a member when a message was cast, should no member of that group deliver it.
type Time int64

// Event is one line of a Log.
type Event struct {
	Op        Op        `json:"op"`
	At        Time      `json:"at,omitempty"`
	From      Process   `json:"from,omitempty"`
	Seq       uint64    `json:"seq,omitempty"`
	Kind      Kind      `json:"kind,omitempty"`
	Label     string    `json:"label,omitempty"`
	Sum       uint64    `json:"sum,omitempty"` // a digest of the body; in Install, of the group's state as of the view
	Groups    []string  `json:"groups,omitempty"`
	Processes []Process `json:"processes,omitempty"`
	Sites     []Site    `json:"sites,omitempty"`
	View      *View     `json:"view,omitempty"`

	Sequenced  bool `json:"sequenced,omitempty"`
	Emulated   bool `json:"emulated,omitempty"` // of a sequenced Send: the cluster's level may have had no sequencers
	Resilience *int `json:"resilience,omitempty"`
}

// View is a group view.
type View struct {
	Group   string    `json:"group"`
	Epoch   uint64    `json:"epoch"`
	ID      uint64    `json:"id"`
	Members []Process `json:"members,omitempty"`
	Joined  []Process `json:"joined,omitempty"`
	Left    []Process `json:"left,omitempty"`
	Failed  []Process `json:"failed,omitempty"`
	Gap     bool      `json:"gap,omitempty"`
}

// SiteLog is the site views that one incarnation installed.
type SiteLog struct {
	ID      Site       `json:"id"`
	Name    string     `json:"name"`              // shared by the incarnations of a site
	Leaving bool       `json:"leaving,omitempty"` // it asked to leave, so it may have voted for a view without it
	HeirAt  Time       `json:"heirAt,omitempty"`  // when another started from its data directory, and so could vote for it
	Views   []SiteView `json:"views"`
}

// SiteView is one of them.
type SiteView struct {
	ID     uint64 `json:"id"`
	Sites  []Site `json:"sites"`
	Absent []Site `json:"absent,omitempty"` // failed sites that keep their seats, if known
	At     Time   `json:"at,omitempty"`     // the very moment of installing it, or zero
	Forced bool   `json:"forced,omitempty"` // by an operator, and so without a majority
}

// ReadEvents reads one JSON Event from each line. It drops an unfinished last line, as a killed writer leaves.
func ReadEvents(r io.Reader) ([]Event, error) {
	var events []Event
	for lines := bufio.NewReader(r); ; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return events, nil
		}
		var e Event
		if err == nil {
			err = json.Unmarshal(line, &e)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d of the log: %w", len(events)+1, err)
		}
		events = append(events, e)
	}
}
