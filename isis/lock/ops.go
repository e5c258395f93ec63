package lock

import (
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// observer is told what happens in one member's copy of the table, so that the member need not search the table after
// each change. It is called while the replica is locked, and has no say in what happens.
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

func defineOps(observer observer) *ops {
	o := new(ops)
	o.typ.OnChange = func(s *state, c replica.Change) { keeper{s, observer}.change(c) }
	o.enqueue = replica.Define(&o.typ, "lock.enqueue", func(s *state, c replica.Call, r request) (isis.ProcessID, error) {
		return c.From, keeper{s, observer}.enqueue(c.From, r)
	})
	o.release = replica.Define(&o.typ, "lock.release", func(s *state, c replica.Call, r request) (struct{}, error) {
		keeper{s, observer}.release(c.From, r)
		return struct{}{}, nil
	})
	o.settle = replica.Define(&o.typ, "lock.settle", func(s *state, c replica.Call, m settlement) (struct{}, error) {
		keeper{s, observer}.settle(c.Epoch, m)
		return struct{}{}, nil
	})
	return o
}
