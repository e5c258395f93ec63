package schema

import (
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// Audience is whom an operation must suit. It never changes.
type Audience struct {
	Old      []isis.ProcessID // run the first release, which says nothing of what it knows
	Extended bool             // as in Needs
	lacking  []listener
}

// listener could not apply everything that this member can send.
type listener struct {
	name   string
	schema *Schema
}

// Audience counts the absent holders of seats too. Otherwise one that is only restarting could never come back, and the
// group would be a failure away from an outage.
func (r *Roster) Audience(seats *quorum.Seats) Audience {
	a := Audience{Extended: r.memory.needs.Extended}
	_, a.Old = r.Replicas()
	add := func(name string, s *Schema) {
		if s != nil && !s.covers(r.own) {
			a.lacking = append(a.lacking, listener{name, s})
		}
	}
	spoken := map[string]bool{}
	for _, p := range r.spoken() {
		spoken[r.copyID(p)] = true
		add(quorum.Describe(r.group, p.id), p.schema)
	}
	for _, c := range slices.Concat(seats.Holders, seats.Former) {
		if !spoken[c.ID] {
			add(fmt.Sprintf("copy %s (absent, last on site %q)", c.ID, c.Site), r.memory.Of(c.ID))
		}
	}
	return a
}

// Check names a replica that could not apply an operation, and says why.
func (a *Audience) Check(op string, arg []byte) error {
	for _, l := range a.lacking {
		if err := l.schema.Accepts(op, arg); err != nil {
			return fmt.Errorf("%s could not apply operation %q: %w", l.name, op, err)
		}
	}
	return nil
}
