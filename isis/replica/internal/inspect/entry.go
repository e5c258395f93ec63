package inspect

import (
	"fmt"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// Entry is one of the log, or an operation that waits for its guard.
type Entry struct {
	Kind      string         `json:"kind"`
	Committed bool           `json:"committed"`
	Op        string         `json:"operation,omitempty"`
	From      isis.ProcessID `json:"from,omitzero"`
	Serial    quorum.Serial  `json:"serial,omitempty"` // by which a withdrawal names an operation

	Members []isis.ProcessID `json:"members,omitempty"`
	Left    []isis.ProcessID `json:"left,omitempty"`
	Afresh  bool             `json:"afresh,omitempty"`
	Forced  bool             `json:"forced,omitempty"`
	Term    quorum.Term      `json:"term,omitempty"`
	Seats   *Seats           `json:"seats,omitempty"`

	Arg []byte `json:"-"`
}

// KindOperation is the kind of an entry that has an argument.
const KindOperation = "operation"

// Describe shares e's memory. members are those of the view before it.
func Describe(e quorum.Entry, members []isis.ProcessID) Entry {
	switch v := e.View; {
	case v != nil:
		d := Entry{Kind: "view", Members: v.Members, Left: v.Left, Afresh: v.Life != 0, Forced: v.Forced}
		if d.Seats = SeatsOf(v.Seats); v.Stamp != nil {
			d.Term = v.Stamp.Term
		}
		return d
	case e.Seats != nil:
		return Entry{Kind: "seats", Seats: SeatsOf(e.Seats)}
	case e.Inert():
		return Entry{Kind: "internal"}
	}
	d := Entry{Kind: fmt.Sprint("kind ", e.Body[0])}
	if e.Rank < len(members) {
		d.From = members[e.Rank]
	}
	switch q, _ := quorum.ParseRequest(e.Body); q.Kind {
	case quorum.KindOp:
		d.Kind, d.Op, d.Serial, d.Arg = KindOperation, q.Op, q.Serial, q.Arg
	case quorum.KindWithdraw:
		d.Kind, d.Serial = "withdrawal", q.Serial
	case quorum.KindFounded:
		d.Kind = "founding"
	default:
	}
	return d
}
