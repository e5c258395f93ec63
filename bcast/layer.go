package bcast

import (
	"cmp"
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// Config is what a Layer is made from.
type Config struct {
	Self ids.SiteID
	// MaxCarried bounds the unacknowledged bytes that a link piggybacks to a site that is not their destination.
	// Zero is 8 MiB.
	MaxCarried int
	// Patience is for how many calls of Tick the site of a process that was cast to, or monitored, may take to be
	// admitted. After that the process is reported failed.
	Patience int
	Marks    marks.Counts
}

// Packet is to be sent to one site, as the concatenation of Parts. Nobody may change the parts.
type Packet struct {
	To    ids.SiteID
	Bulk  bool // a large body, which takes a lane of its own so that other labels do not wait for it
	Parts [][]byte
}

// Effects is what the caller must do. The two slices are valid until the next Drain.
type Effects struct {
	Packets []Packet
	Notices []port.Notice
}

// Layer is the broadcast protocols of one site incarnation.
type Layer struct {
	id         ids.SiteID
	maxCarried int
	marks      marks.Counts
	stalled    bool

	// The latest site view, whose ID only rises. The directory has the same sites and ranks, except during a failure
	// flush, when it still has those of the round that was interrupted.
	view  ids.SiteView
	self  rank
	peers []*peer // by rank, with an unused one for this site
	ranks map[ids.SiteID]rank
	early []earlyPacket

	dir     *directory // nil until this site has been told it, or has founded it
	started bool       // some round has ended here

	// The present round.
	step    step
	phase   phase
	clock   logicalTime // never falls, so a later proposal cannot sort before a delivered message
	lastSeq seq         // of this site's latest message in the round
	labels  map[string]*label
	store   map[messageID]*message // accepted here, and not known to be stable
	delayed map[messageID]bool     // came straight from the origin, and wait for a predecessor or their body
	origins [ids.MaxSites]originState
	attempt attempt
	outcome *outcome // set once this site is ready to end the round; kept if a site view intervenes

	outstanding int      // own CBCASTs and ABCASTs that are admitted and not yet stable
	gbcasts     []action // own GBCASTs that are admitted and not yet delivered

	locals
	strangers   strangers
	congested   []*congestion
	generations []*generation // oldest first; a Flush waits for each but the last, which is always there

	effects, spare Effects
	unsealed       []*peer // have a packet that is being filled
}

// New returns a Layer that is in no site view yet. Requests wait until it is.
func New(cfg Config) *Layer {
	return &Layer{
		id:          cfg.Self,
		maxCarried:  cmp.Or(cfg.MaxCarried, maxCarried),
		marks:       cfg.Marks,
		labels:      map[string]*label{},
		store:       map[messageID]*message{},
		delayed:     map[messageID]bool{},
		locals:      newLocals(),
		strangers:   strangers{patience: ticks(cfg.Patience), deadline: map[ids.ProcessID]ticks{}},
		generations: []*generation{{}},
	}
}

// SetStalled says whether the site lacks a majority. While it does, casts queue.
func (l *Layer) SetStalled(stalled bool) {
	resumed := l.stalled && !stalled
	l.stalled = stalled
	if resumed {
		l.advanceAll()
	}
}

// Drain returns all that the inputs since the last call have led to.
func (l *Layer) Drain() Effects {
	l.advanceRound()
	l.announceReleases()
	for _, p := range l.unsealed {
		l.seal(p)
		p.listed = false
	}
	l.unsealed = l.unsealed[:0]

	clear(l.spare.Packets)
	clear(l.spare.Notices)
	l.effects, l.spare = Effects{l.spare.Packets[:0], l.spare.Notices[:0]}, l.effects
	return l.spare
}

// Ready reports whether the site knows the cluster's groups, and every other site knows of it.
func (l *Layer) Ready() bool { return l.started }

// Flushing reports whether the latest site view's failure flush has yet to end here. No cast leaves meanwhile.
func (l *Layer) Flushing() bool { return l.view.ID != 0 && l.step == failureFlush }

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
