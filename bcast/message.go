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

// seq numbers the messages that one site sends in one round, from 1.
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

// message is a CBCAST or ABCAST in flight.
type message struct {
	cast
	id      messageID
	sites   siteSet  // the sites of its destinations
	stamp   priority // its origin's time when it left, which is above the priority of all its predecessors
	ordered bool     // its destinations agree on its priority: an ABCAST, or a CBCAST sent among ABCASTs

	priority priority // only rises
	final    bool     // the priority will not change
	stable   bool     // every destination holds it and knows its priority; it is in Layer.store until then
	detached bool     // the payload is still on its way, on the bulk lane
	place    int      // its index in the label's priority queue, while it is there

	// While it is in the label's BUF (§4.3.2), from which predecessors are piggybacked. Only final messages enter.
	older, newer *message
	buffered     bool
	told         siteSet // sites that have it, or were sent it or its identifier
	swept        siteSet // sites that were told of it and of all older entries

	generation *generation // counts it until it is stable

	// Kept only at its origin, the site that sent it.
	awaited  siteSet      // destinations whose priority or acknowledgement is missing
	carriers siteSet      // sites that are no destination, but hold a piggybacked copy until told that it is stable
	carried  map[rank]int // for each site, the bytes piggybacked with it that are addressed to other sites
}

// deliverable is the paper's tag. A uniform ABCAST earns it only once every destination knows the final priority, so
// that whoever survives will put it in the same place.
func (m *message) deliverable() bool {
	return m.final && (m.stable || m.Kind == port.CBCAST || m.Optimistic)
}
