package bcast

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// Config is what a Layer is made from.
type Config struct {
	Self ids.SiteID
	// TickEvery is how often Tick is called, and FailAfter the silence after which a site is suspected. Zero is
	// 100 ms, and 2 s.
	TickEvery, FailAfter time.Duration
	// Patience is for how many calls of Tick the site of a process that was cast to, or monitored, may take to be
	// admitted. After that the process is reported failed.
	Patience int
	// LinkTo says what is known of the link to another site. It must change nothing. With nil, nothing is known.
	LinkTo func(ids.SiteID) Link

	// MaxCarried bounds the unacknowledged bytes that a link piggybacks to a site that is not their destination.
	// Zero is 8 MiB.
	MaxCarried int
	// MaxHistory bounds how far a member may be behind a group's sequenced casts. Zero is 64 MiB.
	MaxHistory int
	// MaxCauses bounds the senders that a message names as its predecessors. Zero is 32.
	MaxCauses int

	Marks marks.Counts
}

// Link is how the link to another site is doing.
type Link struct {
	Speaks    ids.Level     // the highest level of that site
	RoundTrip time.Duration // steady; zero until measured
	Length    time.Duration // the round trip of the path alone
	Quiet     time.Duration // since anything came from there
	Capacity  int           // the bytes that it has lately carried in one round trip
	Queued    int           // the bytes that the other site has yet to acknowledge
	Stuck     bool          // that site is heard, but nothing gets through to it
}

// Packet is to be sent to one site, as the concatenation of Parts. Nobody may change the parts.
type Packet struct {
	To    ids.SiteID
	Bulk  bool // Lane is Bulk. At the first level, the only other lane is Data.
	Parts [][]byte
	Lane  Lane
}

func (l *Layer) emit(to ids.SiteID, lane Lane, parts [][]byte) {
	l.effects.Packets = append(l.effects.Packets, Packet{to, lane == Bulk, parts, lane})
}

// Effects is what the caller must do. The slices are valid until the next Drain.
type Effects struct {
	Packets []Packet
	Notices []port.Notice
}

// Layer is the broadcast protocols of one site incarnation.
type Layer struct {
	id         ids.SiteID
	linkTo     func(ids.SiteID) Link
	maxCarried int
	maxHistory port.Cost
	maxCauses  int
	marks      marks.Counts
	stalled    bool
	timing

	// The latest site view, whose ID only rises. The directory has the same sites and ranks, except during a failure
	// flush, when it still has those of the round that was interrupted.
	view  ids.SiteView
	level ids.Level
	self  rank
	peers []*peer // by rank, with an unused one for this site
	ranks map[ids.SiteID]rank
	early []earlyPacket

	dir     *directory // nil until this site has been told it, or has founded it
	started bool       // some round has ended here

	interrupted bool // a site view has cut a round short, and no other has been tried since

	// The present round.
	step    step
	phase   phase
	attempt attempt
	givenUp int      // how many attempts in a row were
	gbcasts []action // own GBCASTs whose past is stable, and that are not yet delivered
	// One of these is set once this site is ready to end the round, and kept if a site view intervenes.
	outcome *outcome // of a round that concerns everyone, or of a failure flush
	pledge  *outcome // of any other round

	// The present era, which is the rounds since the last that concerned everyone. Identifiers hold within one.
	era       round
	clock     logicalTime // never falls, so a later proposal cannot sort before a delivered message
	lastSeq   seq         // of this site's latest message
	labels    map[string]*label
	threads   map[threadKey]*thread
	store     map[messageID]*message // accepted here, and not known to be stable
	delayed   map[messageID]bool     // came straight from the origin, and wait for a predecessor or their body
	proposals map[messageID]proposals
	halves    map[halfKey]half
	origins   [ids.MaxSites]originState
	heldBack  []*party
	scratch   []*message
	histories []*history // that have been in use lately, in the order in which they came to be
	changed   []*history // may have something to tell other sites
	election

	locals
	flow
	strangers strangers

	effects, spare Effects
	alarms         Alarms // of the Tick that is under way, or of the next
	unsealed       []*draft
	tails          [][]byte // buffers for drafts
	lastLane       Lane
}

// New returns a Layer that is in no site view yet. Requests wait until it is.
func New(cfg Config) *Layer {
	tick := cmp.Or(cfg.TickEvery, 100*time.Millisecond)
	if cfg.LinkTo == nil {
		cfg.LinkTo = func(ids.SiteID) Link { return Link{} }
	}
	return &Layer{
		id:         cfg.Self,
		linkTo:     cfg.LinkTo,
		maxCarried: cmp.Or(cfg.MaxCarried, maxCarried),
		maxHistory: port.Cost(cmp.Or(cfg.MaxHistory, maxHistory)),
		maxCauses:  cmp.Or(cfg.MaxCauses, maxCauses),
		marks:      cfg.Marks,
		timing:     timing{tick: tick, failAfter: ticks(cmp.Or(cfg.FailAfter, 2*time.Second) / tick)},
		level:      ids.FirstLevel,
		labels:     map[string]*label{},
		threads:    map[threadKey]*thread{},
		store:      map[messageID]*message{},
		delayed:    map[messageID]bool{},
		proposals:  map[messageID]proposals{},
		halves:     map[halfKey]half{},
		locals:     newLocals(),
		strangers:  strangers{patience: ticks(cfg.Patience), deadline: map[ids.ProcessID]ticks{}},
	}
}

// SetStalled says whether the site lacks a majority. While it does, casts queue.
func (l *Layer) SetStalled(stalled bool) {
	resumed := l.stalled && !stalled
	l.stalled = stalled
	if resumed {
		l.blameFrom = l.now + l.failAfter
		l.sendHeldBack()
	}
}

// Drain returns all that the inputs since the last call have led to.
func (l *Layer) Drain() Effects {
	l.advanceRound()
	l.acknowledgeHistories()
	l.announceReleases()
	l.sealAll()

	clear(l.spare.Packets)
	clear(l.spare.Notices)
	l.effects, l.spare = Effects{l.spare.Packets[:0], l.spare.Notices[:0]}, l.effects
	return l.spare
}

// Ready reports whether the site knows the cluster's groups, and every other site knows of it.
func (l *Layer) Ready() bool { return l.started }

// Flushing reports whether the latest site view's failure flush has yet to end here, or the GBCASTs that a view
// interrupted to have their turn. Views that follow each other sooner could keep casts from ever being delivered.
func (l *Layer) Flushing() bool { return l.view.ID != 0 && l.step == failureFlush || l.interrupted }

// Groups returns the view of every group in the cluster, by name.
func (l *Layer) Groups() []port.View {
	if l.dir == nil {
		return nil
	}
	views := make([]port.View, 0, len(l.dir.groups))
	for _, name := range sortedKeys(l.dir.groups) {
		views = append(views, l.dir.groups[name].view)
	}
	return views
}

// sortedKeys keeps map order out of the effects.
func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// shift removes the first element of a queue, and lets go of it.
func shift[T any](queue *[]T) T {
	var none T
	first := (*queue)[0]
	(*queue)[0] = none
	if len(*queue) == 1 {
		*queue = (*queue)[:0]
	} else {
		*queue = (*queue)[1:]
	}
	return first
}
