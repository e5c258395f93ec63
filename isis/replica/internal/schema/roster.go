package schema

import (
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Roster is who knows what, during one membership of the group.
//
// A joiner learns the members' schemas from its donor, and says its own in the group's order. From then on the others
// check their operations against it. But one that was checked earlier may still be on its way. So a member with another
// schema answers, after all that it had checked, and the joiner waits for those that can send something which it lacks.
// If such an operation does come first, it counts as used before the join, and the joiner is refused.
//
// Where all have one schema, nobody answers and nobody waits.
type Roster struct {
	group  string
	self   isis.ProcessID
	own    *Schema
	memory *Memory

	peers    []*peer // the view's other replicas
	elders   int     // of those
	briefed  bool
	viewed   bool
	hinted   bool // the next joiner
	said     bool // this member's schema has been delivered
	toAnswer []isis.ProcessID
}

type peer struct {
	id      isis.ProcessID
	schema  *Schema // nil until it has said
	old     bool    // it runs the first release, as far as is known
	awaited bool    // its answer to this member is
}

// word is what a member says of itself.
type word struct {
	Schema  []byte
	Asks    bool             // it knows nothing of the others, since its donor ran the first release
	Answers []isis.ProcessID // none in its first word
}

// NewRoster starts a membership.
func NewRoster(group string, self isis.ProcessID, own *Schema, memory *Memory) *Roster {
	return &Roster{group: group, self: self, own: own, memory: memory}
}

// Joining comes just before the view that admits a joiner. One that gives no hint runs the first release.
func (r *Roster) Joining(hinted bool) { r.hinted = hinted }

// View takes a view of the group, and the seats as of that view.
func (r *Roster) View(v isis.View, seats *quorum.Seats) {
	var peers []*peer
	for _, id := range v.Members {
		if id == r.self {
			r.elders = len(peers)
		}
		if id == r.self || !quorum.IsReplica(r.group, id) {
			continue
		}
		p := r.peer(id)
		if p == nil {
			p = &peer{id: id, old: !r.viewed || !r.hinted}
		}
		peers = append(peers, p)
	}
	r.peers, r.viewed, r.hinted = peers, true, false
	r.toAnswer = slices.DeleteFunc(r.toAnswer, func(id isis.ProcessID) bool { return r.peer(id) == nil })
	present := quorum.CopiesAmong(r.group, v.Members)
	r.memory.keep(func(id string) bool {
		return seats.Holds(id) || slices.ContainsFunc(present, func(c quorum.Copy) bool { return c.ID == id })
	})
}

func (r *Roster) peer(id isis.ProcessID) *peer {
	if i := slices.IndexFunc(r.peers, func(p *peer) bool { return p.id == id }); i >= 0 {
		return r.peers[i]
	}
	return nil
}

// Introduction is what this member must say, once.
func (r *Roster) Introduction() []byte {
	return record.Append(nil, &word{Schema: []byte(r.own.encoded), Asks: !r.briefed})
}

// Hear takes what a member has said, in the group's order.
func (r *Roster) Hear(from isis.ProcessID, said []byte) {
	var w word
	if record.Decode(said, &w) != nil {
		return
	}
	s := parse(string(w.Schema))
	if s == nil {
		return
	}
	if c, durable := quorum.CopyOf(r.group, from); durable {
		r.memory.set(c.ID, s)
	}
	if from == r.self && !r.said {
		r.said = true
		for _, p := range r.peers {
			p.awaited = p.schema != nil && !r.own.covers(p.schema)
		}
	}
	p := r.peer(from)
	if p == nil {
		return
	}
	p.schema, p.old, p.awaited = s, false, p.awaited && !slices.Contains(w.Answers, r.self)
	// A member that has yet to speak has sent no operation, and the joiner will hear it.
	if r.said && len(w.Answers) == 0 && (w.Asks || s.encoded != r.own.encoded) {
		r.toAnswer = append(r.toAnswer, from)
	}
}

// Answer returns what this member must say next, or nil. It must follow every operation that has been checked against
// an earlier Audience.
func (r *Roster) Answer() []byte {
	if len(r.toAnswer) == 0 {
		return nil
	}
	w := word{Schema: []byte(r.own.encoded), Answers: r.toAnswer}
	r.toAnswer = nil
	return record.Append(nil, &w)
}

// Ready tells whether this member may serve: nothing that it lacks is on its way, or will be sent. It must also have
// heard a majority of the seats, or its first operation could stop them all as they start.
func (r *Roster) Ready(seats *quorum.Seats) bool {
	spoken := func(copyID string) bool {
		return slices.ContainsFunc(r.spoken(), func(p *peer) bool { return r.copyID(p) == copyID })
	}
	return r.said && r.Awaited() == nil && seats.Majority(spoken)
}

func (r *Roster) copyID(p *peer) string {
	c, _ := quorum.CopyOf(r.group, p.id)
	return c.ID
}

func (r *Roster) spoken() []*peer {
	spoken := slices.DeleteFunc(slices.Clone(r.peers), func(p *peer) bool { return p.schema == nil })
	return append(spoken, &peer{id: r.self, schema: r.own})
}

// Awaited returns the members whose answers have yet to come.
func (r *Roster) Awaited() (members []isis.ProcessID) {
	for _, p := range r.peers {
		if p.awaited {
			members = append(members, p.id)
		}
	}
	return members
}

// Of returns a member's schema, or nil if it has not said.
func (r *Roster) Of(id isis.ProcessID) *Schema {
	if id == r.self {
		return r.own
	} else if p := r.peer(id); p != nil {
		return p.schema
	}
	return nil
}

// Replicas returns the view's replicas: those of this release or later, and those of the first.
func (r *Roster) Replicas() (current, old []isis.ProcessID) {
	current = []isis.ProcessID{r.self}
	for _, p := range r.peers {
		if p.old {
			old = append(old, p.id)
		} else {
			current = append(current, p.id)
		}
	}
	return current, old
}

// Rank counts the older replicas, those of the first release apart.
func (r *Roster) Rank() (rank int) {
	for _, p := range r.peers[:r.elders] {
		if !p.old {
			rank++
		}
	}
	return rank
}
