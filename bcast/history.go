package bcast

import (
	"iter"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// maxHistory bounds the sequenced casts of one group that some member site still lacks.
const maxHistory = 64 << 20

// number is a sequenced cast's place in its history, from 1.
type number uint64

// historyID names the sequenced casts of one group in one term. A term is the time for which the group's view, its
// sequencer and the site view all stay the same. It is known by the round in which it began.
type historyID struct {
	group string
	term  round
}

// history is a site's part in one term of a group (Kaashoek, "Group Communication in Distributed Computer Systems",
// 3.3). A site that has no member keeps only its own casts here, and counts only those.
type history struct {
	historyID
	of              *group
	to              port.Dest
	label           string
	self, sequencer rank // in the directory
	sites           siteSet
	holders         int // r + 1
	at              []historySite
	lane            Lane

	numbers []numbering // wait for their bodies; at the sequencer, for room
	entries []*message  // from stable + 1 to held
	// held is how many casts this site has with their numbers. Only committed may pass it.
	held, committed, delivered, stable number
	credited                           number    // this site's own casts up to here have had their credit back
	dropped                            port.Cost // of the stable casts
	sent                               seq
	latestOwn                          *message // unless it is stable

	stuck struct { // the last cast that a tick found without its body
		at    number
		since ticks
	}
	told struct{ held, committed, stable number } // to the other member sites
	owed siteSet                                  // other sites, whose casts have been committed or become stable
	leisure

	used            ticks
	listed, changed bool // it is in Layer.histories, Layer.changed
	strain
}

// historySite is what a history knows of one site.
type historySite struct {
	held    number     // at least
	bodies  []*message // of its casts, which came from there and wait for their numbers
	fetched number     // up to which its bodies have been asked of the sequencer
	// How many of its casts have reached each state.
	numbered, committed, stable seq

	draft draft
	pacer pacer
}

// numbering says whose cast comes next.
type numbering struct {
	origin  rank
	message *message // nil if the body comes from the origin, unless it has been fetched
}

func (l *Layer) termOf(g *group) round { return max(g.term, l.era) }

// sequencerOf returns the site that was chosen, if that still has a member, and otherwise the oldest member's.
func (d *directory) sequencerOf(g *group) rank {
	if r, operational := d.ranks[g.chosen]; operational && g.sites.has(r) {
		return r
	}
	return d.ranks[g.view.Members[0].Site]
}

// historyOf returns the group's present history, and notes that it is in use.
func (l *Layer) historyOf(g *group) *history {
	h := g.history
	if term := l.termOf(g); h == nil || h.term != term {
		name := g.view.Group
		h = &history{
			historyID: historyID{name, term}, of: g, to: port.Dest{Groups: []string{name}}, label: port.SequencedLabel(name),
			self: l.dir.ranks[l.id], sequencer: l.dir.sequencerOf(g), sites: g.sites,
			holders: g.resilience.Holders(g.sites.count()), at: make([]historySite, len(l.dir.sites)), lane: l.newLane(),
		}
		g.history = h
	}
	if h.used = l.now; !h.listed {
		h.listed, l.histories = true, append(l.histories, h)
	}
	return h
}

// historyNamed returns nil if the term has ended.
func (l *Layer) historyNamed(id historyID) *history {
	if g := l.dir.groups[id.group]; g != nil && l.termOf(g) == id.term {
		return l.historyOf(g)
	}
	return nil
}

// endTerm follows a change of the group's view or sequencer. The round that brings it has made every cast stable.
func (l *Layer) endTerm(g *group) {
	if h := g.history; h != nil {
		l.conclude(h)
		l.histories = without(l.histories, h)
	}
	g.term = l.dir.round + 1
}

// dropIdleHistories keeps the list of those in use short. A group remembers its own for the whole term.
func (l *Layer) dropIdleHistories() {
	l.histories = slices.DeleteFunc(l.histories, func(h *history) bool {
		h.listed = l.now-h.used < electionsWhileIdle*l.electEvery() || !h.idle()
		return !h.listed
	})
}

func (h *history) idle() bool {
	for range h.all() {
		return false
	}
	return len(h.numbers) == 0
}

// all visits the casts that are kept here, numbered or not.
func (h *history) all() iter.Seq[*message] {
	return func(yield func(*message) bool) {
		for _, m := range h.entries {
			if !yield(m) {
				return
			}
		}
		for r := range h.at {
			for _, m := range h.at[r].bodies {
				if !yield(m) {
					return
				}
			}
		}
	}
}

// entry returns a cast that is held here, and not yet stable.
func (h *history) entry(n number) *message { return h.entries[n-h.stable-1] }

// total is the cost of the casts up to a number, as far as this site can tell.
func (h *history) total(n number) port.Cost {
	if n = min(n, h.held); n <= h.stable {
		return h.dropped
	}
	return h.entry(n).total
}

// enter gives a cast the next number.
func (l *Layer) enter(h *history, origin rank, m *message) {
	site := &h.at[origin]
	site.numbered++
	m.id, m.from.Site, m.at = messageID{origin, site.numbered}, l.dir.sites[origin].id, l.now
	m.Kind, m.Label, m.To = port.ABCAST, h.label, h.to
	m.total = h.total(h.held) + port.CostOf(m.Payload)
	h.entries = append(h.entries, m)
	if h.held++; !m.Optimistic {
		h.awaited = h.held
	}
	h.latestOfSize[min(len(m.Payload)>>20, len(h.latestOfSize)-1)] = h.held
	h.at[h.self].held = h.held
}

// heldAt is how many of the casts that this site holds another is known to hold too.
func (h *history) heldAt(r rank) number { return max(h.stable, min(h.at[r].held, h.held)) }

// heldBy returns the highest number that so many member sites are known to hold.
func (h *history) heldBy(sites int) number {
	var room [ids.MaxSites]number
	held := room[:0]
	for r := range h.sites.all() {
		held = append(held, h.at[r].held)
	}
	slices.Sort(held)
	return held[len(held)-sites]
}

// small reports whether the member sites acknowledge to each other, and not through the sequencer.
func (h *history) small() bool { return h.sites.count() <= smallGroup }

func (l *Layer) draftOf(h *history, to rank) *draft {
	d := &h.at[to].draft
	if d.kind == 0 {
		*d = draft{to: l.peers[to].id, lane: h.lane, kind: packetHistory, preamble: appendHistoryID(nil, h.historyID)}
	}
	return d
}
