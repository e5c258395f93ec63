package quorum

import (
	"bytes"
	"cmp"
)

// A joiner says which entry it applied last. If the donor's journal has that entry, the donor sends the later ones, and
// otherwise its snapshot too. The joiner keeps its own later entries for as long as they are the same as the donor's.
// To drop them all first would let a crash make it forget some that had committed.

// Hint is what a joiner tells the members.
type Hint struct {
	Point   Point // without seats
	History uint64
	Place   Place
	Forced  uint64
	Past    bool   // it has, or had, operations
	Latest  uint64 // the History of its last entry, which may not have been applied
	Root    uint64
}

// Encode takes at most 101 bytes.
func (h Hint) Encode() []byte {
	return appendNumbers(nil, h.Point.Life, h.Point.Count, h.History, uint64(h.Place.Stamp.Term), h.Place.Stamp.View,
		h.Place.Offset, h.Forced, flag(h.Past), h.Latest, h.Root)
}

// ParseHint fails for a joiner of the first release, which gives none.
func ParseHint(b []byte) (h Hint, ok bool) {
	var past uint64
	ok = cutNumbers(b, &h.Point.Life, &h.Point.Count, &h.History, (*uint64)(&h.Place.Stamp.Term), &h.Place.Stamp.View,
		&h.Place.Offset, &h.Forced, &past, &h.Latest, &h.Root)
	h.Past = past != 0
	return h, ok
}

// Hint needs every committed entry to have been applied.
func (l *Log) Hint() Hint {
	s := &l.taken
	h := Hint{History: s.Seats.History, Place: s.Place, Forced: s.Forced, Latest: l.last.Seats.History}
	h.Root = cmp.Or(l.last.Root, l.note.Root)
	if h.Past = l.Copy != "" && !l.Observer && (l.last.Used || l.note.Past); !s.Seated() && l.Copy != "" {
		h.Point = l.trail.pointAt(l.applied)
	}
	return h
}

// YieldsTo tells whether this history must give way to the joiner's, having had no operation. Every member decides
// alike, just before the view that admits the joiner.
func (l *Log) YieldsTo(h Hint) bool {
	return l.Copy != "" && h.Past && !l.last.Used && l.last.Forced <= h.Forced &&
		(h.Latest == 0 || h.Latest != l.last.Seats.History) && (h.Root == 0 || h.Root != l.last.Root)
}

// stampAt is the first entry of a log that has some stamp.
type stampAt struct {
	place Place
	index Index
}

// Locate finds the entry that a joiner applied last, if the journal has all that follow it. Without seats, it finds
// only those that have been applied here.
func (l *Log) Locate(h Hint) (at Index, found bool) {
	switch h.History {
	case 0:
		at = l.trail.indexAt(h.Point.Count)
		found = h.Point.Count > 0 && l.trail.pointAt(at) == h.Point
	case l.last.Seats.History:
		end := l.Last()
		for i := len(l.stamps) - 1; i >= 0 && !found; i-- {
			s := l.stamps[i]
			if s.place.Stamp == h.Place.Stamp && h.Place.Offset >= s.place.Offset {
				at = s.index + Index(h.Place.Offset-s.place.Offset)
				found = at >= s.index && at <= end
			}
			end = s.index - 1
		}
	}
	return at, found && at >= l.base
}

// CatchUp merges the entries that a donor sends into a log.
type CatchUp struct {
	log *Log
	at  Index
}

// CatchUp begins after the entry that Hint named.
func (l *Log) CatchUp() *CatchUp { return &CatchUp{l, l.takenAt} }

// Add takes the donor's next entry. It keeps none of e's memory.
func (c *CatchUp) Add(e Entry, committed bool) {
	l := c.log
	if c.at >= l.Last() || !l.entry(c.at+1).equal(e) {
		c.End()
		e.Body = bytes.Clone(e.Body)
		l.append(e)
	}
	if c.at++; committed {
		l.commit(c.at)
	}
}

// End drops the entries that the donor does not have.
func (c *CatchUp) End() {
	if c.at < c.log.Last() {
		c.log.retract(c.at)
	}
}
