package quorum

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Index numbers the entries of one log, for as long as it is open. It means nothing to another copy.
type Index uint64

// Term numbers the lives of a group with seats. Unlike an epoch, it goes on rising in a new cluster.
type Term uint64

// Stamp names a view of a group with seats. The entry that first gives a group seats has view 0 of term 1.
type Stamp struct {
	Term Term
	View uint64
}

func (s Stamp) compare(t Stamp) int {
	return cmp.Or(cmp.Compare(s.Term, t.Term), cmp.Compare(s.View, t.View))
}

// Place names an entry alike at every copy of a group with seats.
type Place struct {
	Stamp  Stamp  // the latest up to this entry
	Offset uint64 // from the entry that has the stamp
}

func (p Place) compare(q Place) int {
	return cmp.Or(p.Stamp.compare(q.Stamp), cmp.Compare(p.Offset, q.Offset))
}

// View is a view of the group, as the log records it.
type View struct {
	Epoch         uint64
	Members, Left []isis.ProcessID
	Life          uint64 `cbor:"Term"` // random; not zero in the view that creates the group
	Forced        bool
	Stamp         *Stamp `cbor:",omitempty"` // with seats
	Seats         *Seats `cbor:",omitempty"` // those that a forced recovery gives
}

// Entry is a view, a record of seats, or a member's request. It is stored as its rank and then its body.
type Entry struct {
	Rank  int    // of the member that asked
	Body  []byte // begins with the kind
	View  *View
	Seats *Seats
}

func viewEntry(v *View) Entry { return Entry{Body: record.Append([]byte{byte(KindView)}, v), View: v} }

func seatsEntry(s *Seats) Entry {
	return Entry{Body: record.Append([]byte{byte(KindSeats)}, s), Seats: s}
}

// AppendHead appends what is stored in front of the body.
func (e Entry) AppendHead(b []byte) []byte { return binary.AppendUvarint(b, uint64(e.Rank)) }

// ParseEntry shares memory with stored.
func ParseEntry(stored []byte) (Entry, error) {
	rank, body, ok := cutUvarint(stored)
	e := Entry{Rank: int(rank), Body: body}
	switch {
	case !ok || len(body) == 0 || rank > 1<<30:
		ok = false
	case e.kind() == KindView:
		e.View = new(View)
		ok = record.Decode(body[1:], e.View) == nil && (e.View.Seats == nil || e.View.Seats.valid())
	case e.kind() == KindSeats:
		e.Seats = new(Seats)
		ok = record.Decode(body[1:], e.Seats) == nil && e.Seats.valid()
	}
	if !ok {
		return Entry{}, ErrUnknownFormat
	}
	return e, nil
}

// Inert tells whether the entry is for these rules alone, and leaves the state as it is.
func (e Entry) Inert() bool { return e.Seats != nil || e.kind() == kindDoubt || e.kind() == kindVouch }

func (e Entry) kind() Kind { return Kind(e.Body[0]) }

func (e Entry) equal(f Entry) bool { return e.Rank == f.Rank && bytes.Equal(e.Body, f.Body) }

// cost is about the memory that an entry takes while it waits to be applied.
func (e Entry) cost() int { return len(e.Body) + 128 }

// Summary is what a log's entries add up to, up to one of them.
type Summary struct {
	Ops     uint64 // operations ever requested, KindFounded included: what would be lost with this log
	Used    bool   // one of them was a user's
	Life    uint64 // the latest [View.Life]
	Root    uint64 // the life in which the first of them came, which tells one history from another
	Forced  uint64 // recoveries that gave up on a copy
	Members []isis.ProcessID
	Seats   Seats
	Place   Place  // zero without seats
	Doubt   *Place `cbor:",omitempty"` // the last entry before the log came into doubt, while it is
}

// Seated tells which rules the group follows.
func (s *Summary) Seated() bool { return s.Seats.Count > 0 }

// Add is for a reader that has no Log.
func (s *Summary) Add(group string, e Entry) { s.add(group, e) }

func (s *Summary) add(group string, e Entry) {
	switch {
	case e.kind() == kindDoubt, e.View != nil && e.View.Stamp != nil && e.View.Life == 0:
		s.doubt()
	case e.kind() == kindVouch, e.View != nil:
		s.Doubt = nil
	}
	if s.Seated() {
		s.Place.Offset++
	}
	switch {
	case e.View != nil:
		s.addView(group, e.View)
	case e.Seats != nil:
		if !s.Seated() {
			s.Place = Place{Stamp: Stamp{Term: 1}}
		}
		s.Seats = *e.Seats
	case e.kind() == KindOp:
		s.Ops, s.Used, s.Root = s.Ops+1, true, cmp.Or(s.Root, s.Life)
	case e.kind() == KindFounded:
		s.Ops, s.Root = s.Ops+1, cmp.Or(s.Root, s.Life)
	}
}

func (s *Summary) addView(group string, v *View) {
	s.Members, s.Forced, s.Life = v.Members, s.Forced+flag(v.Forced), cmp.Or(v.Life, s.Life)
	if v.Stamp != nil {
		s.Place = Place{Stamp: *v.Stamp}
	}
	if v.Seats != nil {
		s.Seats = *v.Seats
	}
	s.Seats.Holders = slices.Clone(s.Seats.Holders)
	for _, c := range CopiesAmong(group, v.Members) { // a directory may have moved
		if i := slices.IndexFunc(s.Seats.Holders, func(h Copy) bool { return h.ID == c.ID }); i >= 0 {
			s.Seats.Holders[i] = c
		}
	}
}
