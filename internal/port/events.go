package port

import "github.com/isis-go/toolkit/internal/ids"

// Event is something that a site tells a process.
type Event interface{ event() }

// Notice is an event on its way to a process of this site.
type Notice struct {
	To    ids.ProcessNumber
	Event Event
}

// Delivery is a cast, at its place in the process's order. The process owes Consumed for CostOf(Payload).
type Delivery struct {
	From    ids.ProcessID
	Kind    Kind
	Label   string
	Groups  []string // the memberships through which it came, sorted; "" if the cast named the process itself
	Payload []byte
	// Renumbered marks a sequenced cast whose sequencer was removed before any survivor had its number. A view follows.
	Renumbered bool
}

// Addressed names the destinations of a cast with a ticket. It comes before any reply can, and before the Departed of
// any process that it names.
type Addressed struct {
	Ticket    Ticket
	Processes []ids.ProcessID // each once
}

// Epoch tells the lives of one group name apart. It only rises.
type Epoch uint64

// GroupViewID numbers the views of an epoch, from 1.
type GroupViewID uint64

// View is a change in the membership of a group that the process is in, or is leaving. A view admits at most one
// process, and the first of an epoch holds its creator alone.
type View struct {
	Group                string
	Epoch                Epoch
	ID                   GroupViewID
	Members              []ids.ProcessID // oldest first
	Joined, Left, Failed []ids.ProcessID
	Note                 []byte // the joiner's

	// Gap says that more member sites have failed than the group's resilience degree. Their processes may have
	// delivered sequenced casts that the survivors never will.
	Gap bool
}

// Watched is a view of a watched group. It has no members if the group does not exist.
type Watched struct{ View View }

// Refusal is why a Join or Leave was refused.
type Refusal uint8

// The refusals.
const (
	NoGroup Refusal = iota + 1
	AlreadyMember
	NotMember
	OtherResilience // the group was created with another degree than the Join names
	Unsupported     // the Join names a degree, and the cluster's level has no way to record one
)

// Refused answers a Join or Leave that changed nothing.
type Refused struct {
	Group  string
	Why    Refusal
	Detail string // for people: the group's own degree, or the sites that keep the level down
}

// Flushed answers Flush.
type Flushed struct{ Ticket Ticket }

// Departed tells that some processes, and all those of some sites, have ended. Nothing more is delivered from them.
type Departed struct {
	Processes []ids.ProcessID
	Sites     []ids.SiteID
}

// Found answers Lookup. It sees every Join that has been answered at any site.
type Found struct {
	Group          string
	Exists, Closed bool
	Lasting        bool // the answer holds until a Dissolved says otherwise
}

// Dissolved tells a process that was given a lasting Found that the group has lost its last member.
type Dissolved struct{ Group string }

// Released returns the cost of casts that every destination holds and has room for, and of sequenced casts that are
// committed. A process keeps a window for each of the two, so that a laggard which fills one cannot stop the other.
type Released struct {
	Cost      Cost // of both sorts
	Sequenced Cost // the part of Cost that casts with a sequenced label had
	Stretch   Cost // how much wider than usual each window should be from now on, to fill long links
}

const (
	// SendWindow is the usual width of a window.
	SendWindow Cost = 1 << 20
	// MaxStretch bounds Released.Stretch.
	MaxStretch Cost = 24 << 20
)

// Stalled tells that the site has lost its majority and why, or, with an empty reason, that it has it again.
type Stalled struct{ Reason string }

// Cause is why a process ended.
type Cause uint8

// The causes.
const (
	Exited       Cause = iota + 1 // its Exit took effect
	Excluded                      // its site was removed from the site view
	SiteClosed                    // its site stopped, or the connection to it broke
	SlowConsumer                  // its site evicted it
)

// Ended is the last event of a process.
type Ended struct {
	Cause  Cause
	Detail string
}

func (*Delivery) event()  {}
func (*Addressed) event() {}
func (*View) event()      {}
func (*Watched) event()   {}
func (*Refused) event()   {}
func (*Flushed) event()   {}
func (*Departed) event()  {}
func (*Found) event()     {}
func (*Dissolved) event() {}
func (*Released) event()  {}
func (*Stalled) event()   {}
func (*Ended) event()     {}
