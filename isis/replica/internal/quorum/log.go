package quorum

import (
	"bytes"
	"slices"

	"github.com/isis-go/toolkit/internal/invariant"
)

// Log is one replica's entries, from the last that was applied, and what it knows of the earlier ones.
type Log struct {
	Config
	// LastOp is when the latest operation came, in Unix seconds, or 0. The caller keeps it, for people to read.
	LastOp int64
	note   Note

	queue       []Entry // after takenAt
	array       []Entry // that holds it
	taken, last Summary
	usedAt      Index // by which taken had an operation; 0 until then
	takenAt     Index
	committed   Index // it is never retracted, and may be applied
	backlog     int   // the cost of the committed entries in the queue

	base    Index // of the journal's snapshot
	stamps  []stampAt
	trail   trail
	applied Index

	writes []Write
}

// Write is something for the journal, in order.
type Write struct {
	// Index is 0 if there is only a note. One that the journal has already retracts the entries from there on.
	Index Index
	Entry Entry
	Note  []byte
	// Tentative says that from this entry on, only [Log.Committed] tells which entries may be replayed.
	Tentative bool
}

// NewLog starts from a snapshot, and gives that the index base.
func NewLog(cfg Config, note Note, base Index, s Summary, at Point) *Log {
	l := &Log{Config: cfg, note: note, taken: s, last: s, takenAt: base, committed: base, base: base, applied: base}
	if s.Seated() {
		l.stamps = []stampAt{{s.Place, base}}
	} else {
		l.trail.add(base, at)
	}
	return l
}

// Load adds an entry that is stored already. It keeps e's memory only if it is not committed; Take that one at once.
func (l *Log) Load(e Entry, committed bool) {
	if !committed {
		e.Body = bytes.Clone(e.Body)
	}
	if l.push(e); committed {
		l.commit(l.Last())
	}
}

// Last is the index of the last entry.
func (l *Log) Last() Index { return l.takenAt + Index(len(l.queue)) }

// Committed is the index up to which entries may be applied.
func (l *Log) Committed() Index { return l.committed }

// Latest sums up the whole log.
func (l *Log) Latest() *Summary { return &l.last }

// Taken sums up the entries that Take has given, and says which was the last.
func (l *Log) Taken() (Index, Summary) { return l.takenAt, l.taken }

// Backlog is about the bytes of the entries that Take has yet to give.
func (l *Log) Backlog() int { return l.backlog }

// Idle tells whether every committed entry has been applied.
func (l *Log) Idle() bool { return l.applied == l.committed }

// Applying tells whether Take has given an entry that has yet to be applied.
func (l *Log) Applying() bool { return l.applied < l.takenAt }

// Writes returns what is new for the journal. The slice is good until the next input.
func (l *Log) Writes() []Write {
	writes := l.writes
	l.writes = l.writes[:0]
	return writes
}

// Take appends committed entries, up to an index and to the capacity of into. first is the index of the first.
func (l *Log) Take(into []Entry, upTo Index) (first Index, entries []Entry) {
	first = l.takenAt + 1
	n := min(int(max(min(upTo, l.committed), l.takenAt)-l.takenAt), cap(into)-len(into))
	for _, e := range l.queue[:n] {
		l.taken.add(l.Group, e)
		l.backlog -= e.cost()
	}
	entries = append(into, l.queue[:n]...)
	clear(l.queue[:n])
	l.takenAt, l.queue = l.takenAt+Index(n), l.queue[n:]
	if l.usedAt == 0 && l.taken.Used {
		l.usedAt = l.takenAt
	}
	return first, entries
}

// Applied hears, in order, that each of the entries that were taken has brought the state to a point.
func (l *Log) Applied(points []Point) {
	for _, p := range points {
		if l.applied++; l.Copy != "" && (len(l.stamps) == 0 || l.applied < l.stamps[0].index) {
			l.trail.add(l.applied, p)
		}
	}
}

// Compacted hears that the journal's snapshot is now at an index.
func (l *Log) Compacted(base Index) {
	l.base = base
	l.trail.dropBefore(base)
	for len(l.stamps) > 1 && l.stamps[1].index <= base {
		l.stamps = l.stamps[1:]
	}
}

func (l *Log) push(e Entry) {
	before := l.last.Place.Stamp
	l.makeRoom()
	l.queue = append(l.queue, e)
	switch l.last.add(l.Group, e); {
	case !l.last.Seated():
		l.commit(l.Last())
	case l.last.Place.Stamp != before:
		l.stamps = append(l.stamps, stampAt{l.last.Place, l.Last()})
	}
}

// makeRoom moves a queue that has reached the end of its array back to the front, if that frees half of it.
func (l *Log) makeRoom() {
	n := len(l.queue)
	if n < cap(l.queue) {
		return
	}
	if size := len(l.array); size <= 2*n || size > max(8*n, 4096) {
		l.array = make([]Entry, 4*n+16)
	}
	copy(l.array, l.queue)
	clear(l.queue)
	l.queue = l.array[:n]
}

func (l *Log) append(e Entry) {
	seated := l.last.Seated()
	if l.push(e); l.Copy == "" {
		return
	}
	w := Write{Index: l.Last(), Entry: e, Tentative: l.last.Seated() && !seated}
	if e.View != nil || w.Tentative {
		w.Note = l.noteLast()
	}
	l.writes = append(l.writes, w)
}

func (l *Log) entry(i Index) Entry { return l.queue[i-l.takenAt-1] }

func (l *Log) commit(upTo Index) {
	invariant.Check(upTo <= l.Last(), "an entry commits that the log lacks")
	for l.committed < upTo {
		l.committed++
		l.backlog += l.entry(l.committed).cost()
	}
}

// retract drops the entries after an index. The journal drops them with the next one that is written.
func (l *Log) retract(after Index) {
	invariant.Check(after >= l.committed, "a committed entry is retracted")
	l.queue = slices.Delete(l.queue, int(after-l.takenAt), len(l.queue))
	l.stamps = slices.DeleteFunc(l.stamps, func(s stampAt) bool { return s.index > after })
	l.last = l.taken
	for _, e := range l.queue {
		l.last.add(l.Group, e)
	}
}
