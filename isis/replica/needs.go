package replica

import (
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// usage follows which operations and fields a machine meets.
type usage struct {
	fields   []*codec.Usage // by the operation's number; nil until it is met
	extended bool
	news     *schema.Needs // that the replica has yet to take
}

// bind decodes an argument, and notes what it needs.
func (m *machine[S]) bind(name string, arg []byte) (bound[S], error) {
	op, err := m.operation(name)
	if err != nil {
		return nil, err
	}
	u := &m.usage
	if more := op.number + 1 - len(u.fields); more > 0 {
		u.fields = append(u.fields, make([]*codec.Usage, more)...)
	}
	first := u.fields[op.number] == nil
	if first {
		u.fields[op.number] = new(codec.Usage)
	}
	fields := u.fields[op.number]
	b, err := op.bind(arg, fields)
	if err != nil {
		return nil, err
	}
	if rises := !u.extended && codec.Extended(arg); fields.Grew() || first || rises {
		u.extended = u.extended || rises
		u.news = new(u.take(schema.Needs{Extended: u.extended}).With(name, fields.Paths()))
	}
	return b, nil
}

// take adds the news to n.
func (u *usage) take(n schema.Needs) schema.Needs {
	if u.news != nil {
		n, u.news = n.Union(*u.news), nil
	}
	return n
}

// takeNews learns what the machine has met since the last call. It needs mu and logMu.
func (r *Replica[S]) takeNews() {
	m := r.machine
	if r.reached = m.Index; m.upsetAt != 0 {
		r.setNeeds(r.memory.Needs().Union(schema.Needs{Upset: m.upsetAt}))
		m.upsetAt, r.owesSnapshot, r.owesCheck = 0, true, true
		r.member.wake()
	}
	if m.usage.news != nil {
		r.setNeeds(m.usage.take(r.memory.Needs()))
	}
}

// resetNeeds replaces what is known of them, but for what lasts. It needs mu and logMu.
func (r *Replica[S]) resetNeeds(n schema.Needs) {
	r.machine.usage = usage{}
	was := r.memory.Needs()
	r.setNeeds(n.Union(schema.Needs{Extended: was.Extended, Upset: was.Upset}))
}

func (r *Replica[S]) setNeeds(n schema.Needs) {
	if !r.memory.SetNeeds(n) {
		return
	}
	if r.saveMemory(); r.member != nil {
		r.member.updateAudience()
		r.member.wake()
	}
}
