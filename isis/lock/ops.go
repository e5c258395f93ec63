package lock

import (
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// observer is told what happens in one member's copy of the table, so that the member need not search the table after
// each change. It is called while the replica is locked, and has no say in what happens. A durable member's
// observer is also told of the past, as the journal is replayed.
type observer interface {
	created()
	granted(r request)
	// orphaned gives the granted requests of the members that one view removed, and those members that left in order.
	orphaned(holds []request, left []isis.ProcessID)
}

// memberObserver gives grants to a member's waiters, and upsets to its graces.
type memberObserver struct {
	*graces
	*waiters
}

var _ observer = memberObserver{}

// ops are the table's operations, bound to one member's observer. Members of every version share a table, so the
// names, the arguments and the effects on the state must not change.
type ops struct {
	typ     replica.Type[state]
	enqueue replica.Op[state, request, isis.ProcessID]
	release replica.Op[state, request, struct{}]
	settle  replica.Op[state, settlement, struct{}]
}

func defineOps(observer observer, durable bool) *ops {
	o := new(ops)
	keep := func(s *state) keeper { return keeper{s, observer, durable} }
	o.typ.OnChange = func(s *state, c replica.Change) { keep(s).change(c) }
	o.enqueue = replica.Define(&o.typ, "lock.enqueue", func(s *state, c replica.Call, r request) (isis.ProcessID, error) {
		return c.From, keep(s).enqueue(c.From, r)
	})
	o.release = replica.Define(&o.typ, "lock.release", func(s *state, c replica.Call, r request) (struct{}, error) {
		keep(s).release(c.From, r)
		return struct{}{}, nil
	})
	o.settle = replica.Define(&o.typ, "lock.settle", func(s *state, _ replica.Call, m settlement) (struct{}, error) {
		keep(s).settle(m)
		return struct{}{}, nil
	})
	return o
}
