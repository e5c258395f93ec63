package sim

import (
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// The replicated state is the whole sequence of entries that were applied. All such sequences form a tree, so a state
// is one number, and two states agree if one lies on the path to the other.

type state struct {
	id     int
	parent *state
	depth  int
	point  quorum.Point
	ops    uint64
	lives  quorum.Lineage
	seated bool
	seats  *quorum.Seats // the latest

	writes    int    // on the path
	lastWrite *state // nil if there is none
	root      *state // the view that founded this history
	backup    *state // from which it was founded; nil if from nothing
	era       *era
}

// era is what follows a founding or a forced recovery. Nothing is promised from one to another.
type era struct {
	firm    *state // the latest that a client has seen, or that was applied with seats
	forced  bool
	allowed bool // a founding: enough copies knew of no history
}

type branch struct {
	parent *state
	rank   int
	body   string
}

type history struct {
	*world
	states   []*state
	branches map[branch]*state
	places   map[quorum.Serial][]*state // of each write
	root     *state                     // of the first write that was answered
	forced   []*state                   // the ends of the logs with which recoveries were forced
	allowed  map[uint64]bool            // by the life that a founding draws
}

func newHistory(w *world) *history {
	return &history{
		world: w, states: []*state{{}},
		branches: map[branch]*state{}, places: map[quorum.Serial][]*state{}, allowed: map[uint64]bool{},
	}
}

// next also returns the serial of a write. Those are unique in the whole run.
func (h *history) next(from *state, e quorum.Entry) (*state, quorum.Serial) {
	var q quorum.Request
	if e.View == nil && !e.Inert() {
		var err error
		q, err = quorum.ParseRequest(e.Body)
		h.must(err)
	}
	key := branch{from, e.Rank, string(e.Body)}
	if s := h.branches[key]; s != nil {
		return s, q.Serial
	}
	s := new(*from)
	s.id, s.parent, s.depth = len(h.states), from, from.depth+1
	if !e.Inert() {
		s.point.Count++
	}
	h.states, h.branches[key] = append(h.states, s), s
	switch {
	case e.View != nil:
		s.addView(e.View, h.allowed[e.View.Life])
	case e.Seats != nil:
		s.seated, s.seats = true, e.Seats
	case q.Kind == quorum.KindFounded:
		s.ops++
	case q.Kind == quorum.KindOp:
		s.ops++
		s.writes, s.lastWrite = s.writes+1, s
		s.point.Count += uint64(q.Serial % 5 / 4) // as when it wakes another
		h.require(!slices.ContainsFunc(h.places[q.Serial], s.follows), "write %d is applied twice", q.Serial)
		h.places[q.Serial] = append(h.places[q.Serial], s)
	}
	return s, q.Serial
}

func (s *state) addView(v *quorum.View, allowed bool) {
	if v.Life != 0 {
		s.point.Life, s.lives = v.Life, s.lives.Begin(quorum.Life{ID: v.Life, After: s.ops})
	}
	if v.Seats != nil {
		s.seats = v.Seats
	}
	if s.root == nil {
		s.root, s.era = s, &era{firm: s, forced: v.Forced, allowed: allowed}
	} else if v.Forced {
		s.era = &era{firm: s, forced: true}
	}
}

// follows is true of a state itself, and of nil.
func (s *state) follows(earlier *state) bool {
	if earlier == nil {
		return true
	}
	for s.depth > earlier.depth {
		s = s.parent
	}
	return s == earlier
}

func (s *state) precedes(later *state) bool { return later.follows(s) }

// fix records that a state may never be undone.
func (h *history) fix(s *state, by *node, why string) {
	switch firm := s.era.firm; {
	case s.follows(firm):
		s.era.firm = s
	case !firm.follows(s):
		h.failf("%s %s state %d (%d writes), which conflicts with state %d (%d writes)",
			by.site, why, s.id, s.writes, firm.id, firm.writes)
	}
}

// call is a client's write or linearizable read.
type call struct {
	serial quorum.Serial
	write  bool
	route  quorum.Route
	sent   bool
	era    *era // and how many writes were firm in it, when the call began
	floor  int

	confirmed bool
	index     quorum.Index // of its entry, or what it must see
	result    *state
}

func (h *history) answer(c *call, by *node) {
	s := c.result
	h.logf("%s answers call %d (write=%v) with state %d, of %d writes", by.site, c.serial, c.write, s.id, s.writes)
	if s.lastWrite != nil {
		if h.root == nil {
			h.root = s.root
		}
		h.require(s.root == h.root, "%s answers from a second history", by.site)
		if s.lastWrite.era == s.era { // or a forced recovery has taken it over, answered or not
			h.fix(s.lastWrite, by, "answers with")
		}
	}
	if c.write {
		c.floor++
		h.checkBackups(s)
	}
	h.require(s.era != c.era || s.writes >= c.floor,
		"call %d at %s sees %d writes, and %d came before it", c.serial, by.site, s.writes, c.floor)
	if by.answered[c.write]++; c.write {
		h.hit(markWrite)
	} else {
		h.hit(markRead)
	}
}
