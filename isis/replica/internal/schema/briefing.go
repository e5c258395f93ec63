package schema

import (
	"github.com/isis-go/toolkit/isis"
)

// Briefing is what a donor tells a joiner, before the state.
type Briefing struct {
	Members []briefedMember
	Memory  storedMemory
}

type briefedMember struct {
	ID     isis.ProcessID
	Schema []byte
	Old    bool
}

// Briefing is to be taken just before the view that admits the joiner.
func (r *Roster) Briefing() *Briefing {
	b := &Briefing{Memory: r.memory.store()}
	self := &peer{id: r.self}
	if r.said {
		self.schema = r.own
	}
	for _, p := range append([]*peer{self}, r.peers...) {
		member := briefedMember{ID: p.id, Old: p.old}
		if p.schema != nil {
			member.Schema = []byte(p.schema.encoded)
		}
		b.Members = append(b.Members, member)
	}
	return b
}

// Needs are the donor's. It brings them up to date once it has applied what it sends.
func (b *Briefing) Needs() *Needs { return &b.Memory.Needs }

// Brief comes before the first view.
func (r *Roster) Brief(b *Briefing) {
	r.peers, r.briefed = nil, true
	for _, member := range b.Members {
		r.peers = append(r.peers, &peer{id: member.ID, schema: parse(string(member.Schema)), old: member.Old})
	}
	for id, s := range b.Memory.load().copies {
		r.memory.set(id, s)
	}
}
