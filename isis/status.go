package isis

import "time"

// SiteState is where a site stands in its cluster.
type SiteState string

// The states of a site.
const (
	Joining SiteState = "joining" // founding, recovering, or waiting to be admitted; also after an exclusion
	Primary SiteState = "primary" // in the latest site view, and reaches a majority of it
	Stalled SiteState = "stalled" // in a site view, and reaches no majority of it
	Stopped SiteState = "stopped" // for good; see [Site.Err]
)

// LinkState is how one site reaches another.
type LinkState string

// The states of a link.
const (
	LinkSelf        LinkState = "self"
	LinkDirect      LinkState = "direct"
	LinkRelayed     LinkState = "relayed"
	LinkUnreachable LinkState = "unreachable"
)

// Holdup is why a member makes its group wait.
type Holdup string

// The holdups.
const (
	SlowLink    Holdup = "link"    // casts, or a change of view, wait for the member's site or the link to it
	SlowProcess Holdup = "process" // the member has so much unread that those who cast to it must wait
)

// Status is a snapshot of a site, for people and for monitoring. It holds no secret, and none of its lists is nil.
type Status struct {
	Site        string    `json:"site"`
	Incarnation string    `json:"incarnation"` // changes at each restart and exclusion
	Cluster     string    `json:"cluster"`
	Addr        string    `json:"addr"`
	Encrypted   bool      `json:"encrypted"`
	Durable     bool      `json:"durable"` // there is a data directory
	State       SiteState `json:"state"`
	Explanation string    `json:"explanation"` // why it is in that state, and what it waits for

	Level      Level `json:"level"`        // of the cluster, or 0 until known
	Speaks     Level `json:"speaks"`       // the highest that this site speaks
	CanRaiseTo Level `json:"can_raise_to"` // what [Site.RaiseLevel] would raise it to now, or 0

	View    uint64        `json:"view"`    // the site view's number, or 0 while in none
	Sites   []SiteStatus  `json:"sites"`   // the site view, oldest first
	Others  []SiteStatus  `json:"others"`  // sites that are in touch, and not in the view
	Groups  []GroupStatus `json:"groups"`  // every group of the cluster, by name
	Lags    []Lag         `json:"lags"`    // those that hold a group up, then the others; each furthest behind first
	History []ViewChange  `json:"history"` // the last 64 site views installed here, oldest first

	Processes int      `json:"processes"` // attached to this site
	Counters  Counters `json:"counters"`
	Backlog   Backlog  `json:"backlog"`
}

// SiteStatus is a site, and the way to it from here.
type SiteStatus struct {
	Name        string    `json:"name"`
	Incarnation string    `json:"incarnation"`
	Addr        string    `json:"addr"`   // empty if never met
	Speaks      Level     `json:"speaks"` // its highest level, or 0 until known
	Link        LinkState `json:"link"`
	Via         string    `json:"via,omitempty"`    // the relay
	Reason      string    `json:"reason,omitempty"` // what is wrong with the direct path, and for how long
	Queued      int64     `json:"queued"`           // bytes that it has not acknowledged

	// RoundTrip is as last measured, or 0 until then. It includes queues, and the time that the site takes to answer.
	RoundTrip time.Duration `json:"round_trip_ns"`
}

// GroupStatus is the present view of a group.
type GroupStatus struct {
	Name    string      `json:"name"`
	Epoch   uint64      `json:"epoch"`
	View    uint64      `json:"view"`
	Members []ProcessID `json:"members"` // oldest first
}

// Lag is how far a member of a group is behind, as one site sees it. Ask at a site that casts to the group. The sizes
// are in bytes, and count 512 more for each message.
type Lag struct {
	Group  string        `json:"group"`
	Member ProcessID     `json:"member"`
	Unheld int64         `json:"unheld"`           // the group's casts that the member's site is not known to hold
	Age    time.Duration `json:"age_ns"`           // of the oldest of those
	Unread int64         `json:"unread"`           // what its site holds and it has not handled, in all its groups
	Holdup Holdup        `json:"holdup,omitempty"` // empty unless others wait for it
}

// ViewChange is a site view, and why it came about.
type ViewChange struct {
	View   uint64    `json:"view"`
	Time   time.Time `json:"time"`
	Sites  []string  `json:"sites"`
	Reason string    `json:"reason"`
}

// Counters only rise in the life of a [Site], across exclusions too.
type Counters struct {
	Casts         uint64 `json:"casts"`          // messages from this site's processes
	Deliveries    uint64 `json:"deliveries"`     // messages to this site's processes
	BytesSent     uint64 `json:"bytes_sent"`     // to other sites, before encryption
	BytesReceived uint64 `json:"bytes_received"` // from other sites
	Views         uint64 `json:"views"`          // site views installed
	Exclusions    uint64 `json:"exclusions"`     // times that this site was excluded
	Rejected      uint64 `json:"rejected"`       // incoming connections that failed the handshake
}

// Backlog is what a site holds in flight. All of it is zero when the cluster is idle.
type Backlog struct {
	Bytes    int64 `json:"bytes"`    // received for this site's processes, and not yet handled
	Waiting  int   `json:"waiting"`  // batches and requests that have not left this site
	Unstable int   `json:"unstable"` // batches that some destination may still lack
	Labels   int   `json:"labels"`   // labels with a message in flight
}

// ForcePlan is what [Site.ForcePrimary] would do.
type ForcePlan struct {
	Keep    []string `json:"keep"`    // the sites of the new primary
	Abandon []string `json:"abandon"` // the sites given up for lost
	Warning string   `json:"warning"` // what may be lost, in words for an operator
}
