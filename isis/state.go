package isis

import (
	"strings"

	"github.com/isis-go/toolkit/internal/chunks"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// State transfer (Birman and Joseph, §3.7). A join's note says that the joiner wants the state. Every member captures
// it at the view that admits the joiner, which has the same place in all their orders. The joiner asks one member at a
// time, oldest first, by granting it credit, and tells the group when it is done. A member that is itself restoring
// reaches that view only once it has the state, or else leaves, so it needs no special case.

// joinNote is what a joiner that wants the state tells the members. It is sent as a byte of flags, a byte for the
// version, and the kind and the hint, each after its length in one byte. Defaults at the end are left out. Members
// ignore any further bytes, and those of the first release all but the first.
type joinNote struct {
	version uint8 // the newest version of the state that the joiner reads
	kind    groupKind
	hint    string
}

const (
	noteWantsState = 1
	maxStateHint   = 128
)

func (n joinNote) encode() []byte {
	switch {
	case n.hint != "":
		b := append([]byte{noteWantsState, n.version, byte(len(n.kind))}, n.kind...)
		return append(append(b, byte(len(n.hint))), n.hint...)
	case n.kind != "":
		return append([]byte{noteWantsState, n.version, byte(len(n.kind))}, n.kind...)
	case n.version > 1:
		return []byte{noteWantsState, n.version}
	}
	return []byte{noteWantsState}
}

func parseJoinNote(b []byte) (n joinNote, wantsState bool) {
	n.version = 1
	if len(b) > 1 {
		n.version = max(1, b[1])
	}
	if len(b) > 2 && len(b[3:]) >= int(b[2]) {
		n.kind = groupKind(b[3:][:b[2]])
		if rest := b[3:][b[2]:]; len(rest) > 0 && len(rest[1:]) >= int(rest[0]) {
			n.hint = string(rest[1:][:rest[0]])
		}
	}
	return n, len(b) > 0 && b[0]&noteWantsState != 0
}

const (
	// stateChunk is the size of a payload of state.
	stateChunk = chunks.Size
	// stateWindow bounds the state that is sent and not yet read. It leaves room in the donor's window for its casts.
	stateWindow = 6 * port.LargePayload
)

// stateLabel is longer than any that a user can name, so state waits for no other message.
var stateLabel = strings.Repeat("s", ids.MaxName+1)

type stateOp uint8

const (
	// From the joiner.
	stateCredit stateOp = iota + 1 // the data is a number of bytes that may be sent
	stateDone

	// From the donor.
	stateData
	stateEnd
	stateNone      // it has no Snapshot, or with any data, its Snapshot declined
	stateFailed    // the data is the text of its error
	stateOtherKind // the data is its own kind; sent only to a joiner that named one
)

// transferID names a transfer by the view that began it.
type transferID struct {
	group string
	epoch port.Epoch
	view  port.GroupViewID
}

func transferAt(v *port.View) transferID { return transferID{v.Group, v.Epoch, v.ID} }

// label gives each transfer a label of its own. A CBCAST carries along the unstable CBCASTs of its label, so on a
// shared one the state would be copied to sites that do not need it. No two groups share an epoch.
func (id transferID) label() string {
	return string(wire.AppendUint(wire.AppendUint([]byte(stateLabel), id.epoch), id.view))
}

// header starts a payload, to which the data is appended.
func (id transferID) header(op stateOp) []byte {
	b := append(appendEnvelope(nil, classState, ProcessID{}), byte(op))
	return wire.AppendUint(wire.AppendUint(wire.AppendString(b, id.group), id.epoch), id.view)
}

// sendState needs mu.
func (p *Process) sendState(id transferID, to ids.ProcessID, payload []byte) {
	p.request(&port.Cast{Kind: port.CBCAST, Label: id.label(), To: port.Dest{Processes: []ids.ProcessID{to}}, Payload: payload})
}

// onState needs mu.
func (p *Process) onState(from ids.ProcessID, message []byte) {
	r := wire.NewReader(message)
	op, id := stateOp(r.Byte()), transferID{r.Name(), port.Epoch(r.Uint()), port.GroupViewID(r.Uint())}
	g := p.groups[id.group]
	if g == nil || r.Err() != nil {
		return // the joiner learns from a view that this member has gone
	}
	o := g.offers[from]
	offered := o != nil && o.id == id
	switch {
	case op == stateCredit && offered:
		o.grant(r.Int(stateWindow))
	case op == stateCredit:
		p.sendState(id, from, id.header(stateNone))
	case op == stateDone && offered:
		g.withdrawOffer(from)
		g.sendLeaveIfDue()
	case g.transfer != nil && g.transfer.id == id:
		g.transfer.onAnswer(from, op, r.Take(r.Len()))
	}
}
