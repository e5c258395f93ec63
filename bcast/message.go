package bcast

import (
	"cmp"
	"iter"
	"math/bits"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/port"
)

// rank is a site's place in a site view.
type rank uint8

const rankBits = 6

// siteSet has one bit for each rank.
type siteSet uint64

func only(r rank) siteSet { return 1 << r }

func firstSites(n int) siteSet { return 1<<n - 1 }

func (s siteSet) has(r rank) bool { return s&only(r) != 0 }

func (s siteSet) covers(t siteSet) bool { return t&^s == 0 }

func (s siteSet) count() int { return bits.OnesCount64(uint64(s)) }

// majority is the least number of these sites that is over half.
func (s siteSet) majority() int { return s.count()/2 + 1 }

func (s siteSet) all() iter.Seq[rank] {
	return func(yield func(rank) bool) {
		for rest := uint64(s); rest != 0 && yield(rank(bits.TrailingZeros64(rest))); {
			rest &= rest - 1
		}
	}
}

// logicalTime is a Lamport clock.
type logicalTime uint64

// priority is a logical time with the rank of the site that picked it as a suffix, which makes it unique.
type priority uint64

// maxPriority is above any that a site can count up to. Refusing higher ones keeps the clock from wrapping round.
const maxPriority priority = 1 << 63

// nextPriority returns one above all that this site has picked or observed.
func (l *Layer) nextPriority() priority {
	l.clock++
	invariant.Check(l.clock < 1<<(64-rankBits), "the logical clock has outgrown a priority")
	return priority(l.clock)<<rankBits | priority(l.self)
}

func (l *Layer) observe(p priority) { l.clock = max(l.clock, logicalTime(p>>rankBits)) }

// seq numbers the messages that one site sends in one era, from 1. Each group's sequenced casts are counted apart.
type seq uint64

type messageID struct {
	origin rank
	seq    seq
}

func (a messageID) compare(b messageID) int {
	return cmp.Or(cmp.Compare(a.origin, b.origin), cmp.Compare(a.seq, b.seq))
}

// cast is a request, and the process that made it.
type cast struct {
	port.Cast
	from ids.ProcessID
}

// message is a CBCAST or ABCAST in flight. A sequenced one uses only the first two groups of fields, and the last.
type message struct {
	cast
	id     messageID
	stable bool  // every destination holds it and knows its place; it is kept until then
	at     ticks // since when it has waited here for its next step

	// The calls of Flush, and the GBCASTs, that wait for it to be stable.
	generation *generation   // of its sender, at its origin
	awaitedBy  []*generation // of the local processes that it precedes
	holdsRound bool          // this site may not end the round until then

	sites   siteSet  // the sites of its destinations
	stamp   priority // its origin's time when it left, which is above the priority of all its predecessors
	ordered bool     // its destinations agree on its priority: an ABCAST, or a CBCAST sent among ABCASTs
	mutual  bool     // they do so among themselves, and not through its origin

	causes     []cause // what precedes it, besides the earlier messages of its own thread
	followsAll bool    // instead: all that its origin knew of on the label

	label      *label
	priority   priority   // only rises
	final      bool       // the priority will not change
	detached   bool       // the payload is still on its way, on another lane
	body       bodyNumber // by which that payload is known
	unproposed siteSet    // destinations whose priority is missing, where proposals are gathered
	awaited    siteSet    // destinations whose acknowledgement is missing, where those are gathered

	// While it is in the label's BUF (§4.3.2), from which predecessors are piggybacked. Only final messages enter.
	older, newer *message
	thread       *thread
	position     position
	told         siteSet // sites that have it, or were sent it or its identifier
	swept        siteSet // sites that were told of it and of all older entries
	threadSwept  siteSet // sites that were told of it and of all older entries of its thread

	// Kept only at its origin, the site that sent it.
	sender   *party
	carriers siteSet      // sites that are no destination, but hold a piggybacked copy until told that it is stable
	carried  map[rank]int // for each site, the bytes piggybacked with it that are addressed to other sites

	slots      []slot  // one for each local destination
	slot       [1]slot // room for the usual one; that of a sequenced cast stands for all the group's local members
	delivery   *port.Delivery
	renumbered bool      // as in port.Delivery
	spread     siteSet   // to which the origin of this sequenced cast sent its body
	total      port.Cost // of the group's sequenced casts up to this one
}

// deliverable is the paper's tag. A uniform ABCAST earns it only once every destination knows the final priority, so
// that whoever survives will put it in the same place.
func (m *message) deliverable() bool {
	return m.final && (m.stable || m.Kind == port.CBCAST || m.Optimistic)
}

// awaitedFrom is the sites whose word keeps the message from its next step here.
func (m *message) awaitedFrom() siteSet {
	if m.ordered && !m.final {
		return m.unproposed
	}
	return m.awaited
}

// participants are the sites that take part in ordering the message.
func (m *message) participants() siteSet { return m.sites | only(m.id.origin) }
